"""Observations as ranges to the anchors: measured, from signal strength, or as differences."""

from __future__ import annotations

import warnings
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from csiloc_ros.errors import CsilocError, InputWarning
from csiloc_ros.maps.anchors import Anchors
from csiloc_ros.maps.site import Site
from csiloc_ros.measurements import Observation, RangeSet, Scan
from csiloc_ros.published.locators.transmitters import transmitter_places
from csiloc_ros.settings import Settings
from csiloc_ros.signals.path_loss import PathLoss

_FARTHEST = 1e4  # m; anything longer is a fault of the radio
_UNSEEN = 0.1  # m of error that an anchor adds to all its differences alike
_LEAST_RSSI_ERROR = 0.1  # m


@dataclass(frozen=True)
class Reading:
    anchor: int  # row of the anchors
    reference: int  # the anchor whose distance is subtracted, or -1
    range: float
    from_rssi: bool = False
    scatter: float = np.inf  # m, where other readings have shown it


class Ranging:
    """Gives either plain ranges or, with `differences`, time differences of arrival."""

    def __init__(self, site: Site, settings: Settings, differences: bool = False) -> None:
        if site.anchors is None:
            raise CsilocError(f"{settings.method} needs anchors; build the site with --anchors")
        self.anchors, self.differences, self.settings = site.anchors, differences, settings
        places = transmitter_places(site) if site.survey.has_floors else {}
        self._floors = [places[name][2] if places else None for name in site.anchors.ids.tolist()]
        self.path_loss: PathLoss | None = None
        self._why_not_rssi = ""
        try:
            self.path_loss = _path_loss(site, site.anchors, settings)
        except CsilocError as error:  # it matters only if a scan comes
            self._why_not_rssi = f"RSSI is not used: {error}; or set path_loss_exponent and rssi_at_1m"

    def read(self, observation: Observation) -> list[Reading]:
        """The observation's usable ranges, with repeats averaged."""
        readings = []
        if isinstance(observation, RangeSet):
            readings = self._measured(observation)
        elif isinstance(observation, Scan) and not self.differences:
            readings = self._from_rssi(observation)
        return [reading for reading in readings if abs(reading.range) < _FARTHEST]

    def predict(self, readings: Sequence[Reading], xy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """What would be read at `xy` (n, 2), as (n, m), and its gradient (n, m, 2)."""
        ranges, gradient = self._to_anchors(xy, [reading.anchor for reading in readings])
        if not self.differences:
            return ranges, gradient
        less, less_gradient = self._to_anchors(xy, [reading.reference for reading in readings])
        return ranges - less, gradient - less_gradient

    def noise(self, readings: Sequence[Reading], ranges: np.ndarray) -> np.ndarray:
        """R, if the true ranges are these. Differences to one reference share its error."""
        if self.differences:
            reference = np.array([reading.reference for reading in readings])
            return min(self.settings.range_sigma, readings[0].scatter) ** 2 * (
                np.eye(len(readings)) + (reference[:, None] == reference)
            )
        of_rssi = np.maximum(ranges * (self.path_loss.relative_error if self.path_loss else 0), _LEAST_RSSI_ERROR)
        return np.diag(np.where([each.from_rssi for each in readings], of_rssi, self.settings.range_sigma) ** 2)

    def positions(self, readings: Sequence[Reading]) -> np.ndarray:
        """Of the anchors that take part, (k, 2)."""
        rows = {row for reading in readings for row in (reading.anchor, reading.reference)} - {-1}
        return self.anchors.xyz[sorted(rows), :2]

    def floor(self, readings: Sequence[Reading]) -> int | None:
        """That of the nearest anchor."""
        return self._floors[min(readings, key=lambda reading: reading.range).anchor]

    def _to_anchors(self, xy: np.ndarray, rows: list[int]) -> tuple[np.ndarray, np.ndarray]:
        distance = np.maximum(self.anchors.distances(xy, self.settings.receiver_height, np.array(rows)), 1e-6)
        return distance, (xy[:, None] - self.anchors.xyz[rows, :2]) / distance[..., None]

    def _measured(self, observation: RangeSet) -> list[Reading]:
        repeats = defaultdict(list)
        for each in observation.ranges:
            anchor, reference = self.anchors.rows((each.id, each.reference)).tolist()
            is_wanted = reference not in (-1, anchor) if self.differences else not each.reference
            if anchor >= 0 and is_wanted and abs(each.range) < _FARTHEST:
                repeats[anchor, reference].append(each.range)
        if self.differences and (reduced := _against_one_reference(repeats)):
            return reduced
        return [Reading(*pair, sum(ranges) / len(ranges)) for pair, ranges in repeats.items()]

    def _from_rssi(self, scan: Scan) -> list[Reading]:
        rows = self.anchors.rows(scan.ids)
        if self.path_loss is None:
            if self._why_not_rssi and (rows >= 0).any():
                warnings.warn(self._why_not_rssi, InputWarning, stacklevel=2)
                self._why_not_rssi = ""
            return []
        ranges = zip(rows.tolist(), self.path_loss.distance(scan.rssi).tolist(), strict=True)
        return [Reading(row, -1, distance, from_rssi=True) for row, distance in ranges if row >= 0]


def _against_one_reference(repeats: dict[tuple[int, int], list[float]]) -> list[Reading] | None:
    """The paper's form, from changing pairs that check one another. A fit of least absolute errors drops outliers."""
    rows, ends = np.unique([pair for pair, each in repeats.items() for _ in each], return_inverse=True)
    if len(repeats) < len(rows) or not repeats:
        return None
    anchor, reference = np.eye(len(rows))[ends.reshape(-1, 2).T]
    design, measured = (anchor - reference)[:, 1:], np.concatenate(list(repeats.values()))
    if np.linalg.matrix_rank(design) < len(rows) - 1:
        return None
    weights = np.ones(len(measured))
    for _ in range(8):
        fit = np.linalg.solve(design.T * weights @ design, design.T * weights @ measured)
        misses = abs(measured - design @ fit)
        weights = 1 / (misses + np.median(misses) + 1e-3)
    scatter = _UNSEEN + 1.5 * float(np.median(misses)) if len(measured) > 2 * len(rows) else np.inf
    reduced = zip(rows[1:].tolist(), fit.tolist(), strict=True)
    return [Reading(row, int(rows[0]), metres, scatter=scatter) for row, metres in reduced]


def _path_loss(site: Site, anchors: Anchors, settings: Settings) -> PathLoss:
    if settings.path_loss_exponent:
        return PathLoss(settings.rssi_at_1m, settings.path_loss_exponent, settings.rssi_sigma)
    if (survey := site.survey.rssi) is None:
        raise CsilocError("fitting the path loss needs an RSSI survey")
    ids, column = np.unique(survey.id, return_inverse=True)
    rows = anchors.rows(ids.tolist())[column]
    known = rows >= 0
    x, y, z = anchors.xyz[rows[known]].T
    height = np.nan_to_num(z - settings.receiver_height)
    return PathLoss.fit(np.linalg.norm(np.c_[survey.xy[known] - np.c_[x, y], height], axis=1), survey.rssi[known])
