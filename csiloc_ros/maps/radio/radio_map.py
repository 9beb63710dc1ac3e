"""For every transmitter and place: the chance of hearing it, the level to expect, and how sure that is."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from csiloc_ros.maps.radio.calibration import Calibration
from csiloc_ros.maps.radio.lattice import Lattice
from csiloc_ros.maps.radio.radios import Radios
from csiloc_ros.measurements import Scan


@dataclass(frozen=True)
class Scales:
    """What cross-validation learns about a site's radio field."""

    hearing_length: float  # m over which the chance of being heard changes
    level_length: float  # m over which the level changes
    nugget: float  # variance that belongs to one spot or one scan alone, relative to the field's
    amplitude: float  # dB: the field's standard deviation
    gap: float  # m from a place left out to the nearest spot that was kept, rarely exceeded


@dataclass(frozen=True, eq=False)
class RadioMap:
    """Sparse: transmitter k has the entries `starts[k]:starts[k + 1]`, one for each cell where it can be heard."""

    radios: Radios
    lattice: Lattice
    scales: Scales
    faint: np.ndarray  # per transmitter, dBm: its level at the edge of its coverage
    starts: np.ndarray
    cell: np.ndarray
    chance: np.ndarray
    level: np.ndarray  # dBm
    spread: np.ndarray  # dB: standard deviation of one reading, larger away from the survey

    def within(self, kept: np.ndarray) -> RadioMap:
        """On those cells alone for which `kept` is set."""
        entry = np.flatnonzero(kept[self.cell])
        return replace(
            self,
            lattice=replace(self.lattice, keys=self.lattice.keys[kept]),
            starts=np.searchsorted(entry, self.starts),
            cell=(np.cumsum(kept) - 1)[self.cell[entry]],
            **{name: getattr(self, name)[entry] for name in ("chance", "level", "spread")},
        )

    def heard_in(self, scan: Scan) -> tuple[np.ndarray, np.ndarray]:
        """The radios of a scan that are on this map, and the mean level of each."""
        number = self.radios.numbers(scan.ids)
        known = (number >= 0) & (self.starts[number + 1] > self.starts[number])
        count = np.bincount(number := number[known])
        (radio,) = count.nonzero()
        return radio, np.bincount(number, scan.rssi[known])[radio] / count[radio]

    def levels_of(self, name: str) -> tuple[np.ndarray, np.ndarray]:
        """The cells where one transmitter can be heard, and its level in them."""
        (radio,) = self.radios.numbers([name])
        span = slice(*self.starts[radio : radio + 2]) if radio >= 0 else slice(0)
        return self.cell[span], self.level[span]


@dataclass(frozen=True, eq=False)
class RadioModel:
    """A radio map, and how far to believe it."""

    map: RadioMap
    log_prior: np.ndarray  # per cell: the log of its `coverage`
    calibration: Calibration
    log_trodden: np.ndarray  # per cell: 0 right where the surveyor went, and less with the distance from there

    @cached_property
    def usual_error(self) -> float:
        """Of a single fix, in metres."""
        errors = self.calibration.trials.error
        return max(float(np.median(errors)), self.map.lattice.spacing / 2) if len(errors) else self.map.scales.gap
