"""The RSSI fingerprint database of the papers: each transmitter's mean level at each reference point."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from csiloc_ros.errors import CsilocError
from csiloc_ros.maps.radio.fingerprints import Fingerprints
from csiloc_ros.maps.radio.folds import visits
from csiloc_ros.maps.site import Site
from csiloc_ros.measurements import Observation, Scan
from csiloc_ros.published.locators.places import Places
from csiloc_ros.settings import Settings

_MOST_PLACES = 5000
_TRIAL_WORK, _FEWEST_TRIALS, _MOST_TRIALS = 20_000_000, 30, 300  # entries times trials, which keeps fitting quick
_LEAST_SIGMA, _USUAL_SIGMA = 1.0, 6.0  # dB


@dataclass(frozen=True, eq=False)
class Matches:
    """A scan beside the database: one row per transmitter and place where both have a level."""

    heard: np.ndarray  # the scan's levels, of the transmitters that the database knows
    which: np.ndarray  # each row's index into `heard`
    entry: np.ndarray  # and into the database's entries
    place: np.ndarray
    count: np.ndarray  # of the rows of each place

    @property
    def level(self) -> np.ndarray:
        return self.heard[self.which]

    def total(self, values: np.ndarray) -> np.ndarray:
        """Σ τᵢ φᵢ valueᵢ, for each place."""
        return np.bincount(self.place, values, len(self.count))


@dataclass(frozen=True, eq=False)
class Trial:
    """A scan of the survey, to be located without the places of its own visit."""

    matches: Matches
    place: int
    allowed: np.ndarray


class Database:
    """`place`, `mean`, `variance` and `samples` have one entry per transmitter and place where it was heard."""

    def __init__(self, site: Site, settings: Settings) -> None:
        if site.survey.rssi is None:
            raise CsilocError(f"{settings.method} needs an RSSI survey; build the site from one")
        self._scans = scans = Fingerprints.from_readings(site.survey.rssi, settings.rssi_window)
        self.places, self._place_of_scan = Places.pool(scans.xy, scans.floor, site.survey.has_floors, _MOST_PLACES)
        self._column = {name: column for column, name in enumerate(scans.ids.tolist())}

        readings, size = scans.levels.tocoo(), len(self.places)
        keys = readings.col.astype(np.int64) * size + self._place_of_scan[readings.row]
        keys, entry, self.samples = np.unique(keys, return_inverse=True, return_counts=True)
        self.place = keys % size
        self.mean = np.bincount(entry, readings.data) / self.samples
        self.variance = np.bincount(entry, (readings.data - self.mean[entry]) ** 2) / np.maximum(self.samples - 1, 1)
        self.share = self.samples / np.bincount(self._place_of_scan)[self.place]  # of the place's scans
        self.weakest = float(readings.data.min())
        self._entries = sparse.csr_matrix((np.arange(len(keys)), (keys // size, self.place)), (len(scans.ids), size))

    def match(self, scan: Observation) -> Matches | None:
        """None unless it is a scan with a transmitter of the survey."""
        if not isinstance(scan, Scan):
            return None
        columns = np.array([self._column.get(name, -1) for name in scan.ids], dtype=int)
        known = (columns >= 0) & np.isfinite(scan.rssi)
        if not known.any():
            return None
        rows = self._entries[columns[known]]
        which = np.repeat(np.arange(known.sum()), np.diff(rows.indptr))
        count = np.bincount(rows.indices, minlength=len(self.places))
        return Matches(scan.rssi[known].astype(float), which, rows.data, rows.indices, count)

    def total(self, values: np.ndarray) -> np.ndarray:
        """Σ φᵢ valueᵢ, for each place."""
        return np.bincount(self.place, values, len(self.places))

    @cached_property
    def trials(self) -> list[Trial]:
        scans, first = self._scans, np.unique(self._place_of_scan, return_index=True)[1]
        visit = visits(scans.t, scans.xy, scans.floor)[first]
        count = min(int(np.clip(_TRIAL_WORK // len(self.mean), _FEWEST_TRIALS, _MOST_TRIALS)), len(scans))
        trials = []
        for row in np.linspace(0, len(scans) - 1, count).astype(int):
            matches, place = self.match(scans.scan(row)), self._place_of_scan[row]
            if matches is not None and (allowed := (visit != visit[place]) & (matches.count > 0)).any():
                trials.append(Trial(matches, place, allowed))
        return trials

    @cached_property
    def sigma(self) -> float:
        """dB by which a scan differs from the nearest place of another visit."""
        residuals = []
        for trial in self.trials:
            nearest = np.where(trial.allowed, self.places.distances_from(trial.place), np.inf).argmin()
            there = trial.matches.place == nearest
            residuals.append(trial.matches.level[there] - self.mean[trial.matches.entry[there]])
        return max(float(np.sqrt(np.mean(np.concatenate(residuals) ** 2))), _LEAST_SIGMA) if residuals else _USUAL_SIGMA
