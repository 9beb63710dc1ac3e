"""Wi-Fi and BLE share a log, but each has its own receiver, rhythm and silence. So each gets its own map."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from csiloc_ros.maps.floors import stack_floors
from csiloc_ros.maps.survey import RssiReadings
from csiloc_ros.signals.scans import WHOLE_SCAN

_TOGETHER = 0.3  # share of a transmitter's readings that come in one scan with another's, if they are of a kind
_SAMPLE = 1000  # readings that tell whether two receivers listened side by side


def by_kind(readings: RssiReadings) -> list[RssiReadings]:
    """The kind with the most readings first. Ids play no part: a kind is what gets reported together."""
    column = np.unique(readings.id, return_inverse=True)[1]
    scan = np.unique(readings.t + 1j * np.unique(readings.device, return_inverse=True)[1], return_inverse=True)[1]
    group = _reported_together(scan, column)[column]
    kinds: list[np.ndarray] = []
    for number in np.argsort(-np.bincount(group), kind="stable")[: len(np.unique(group))]:
        rows = group == number
        elsewhere = next((kind for kind in kinds if not _side_by_side(readings, rows, kind)), None)
        if elsewhere is None:
            kinds.append(rows)
        else:  # as in another building
            elsewhere |= rows
    if len(kinds) == 1:
        return [readings]
    return [readings.take(rows) for rows in kinds]


def _reported_together(scan: np.ndarray, column: np.ndarray) -> np.ndarray:
    """A group for each transmitter. Those that are mostly heard as single packets make up one."""
    whole = np.bincount(scan)[scan] >= WHOLE_SCAN
    shape, count = (scan.max() + 1, column.max() + 1), np.bincount(column)
    heard = sparse.csr_matrix((np.ones(whole.sum(), np.float32), (scan[whole], column[whole])), shape)
    is_swept = np.bincount(column, whole) > count / 2
    both = (heard.T @ heard).tocoo()
    linked = (both.data > _TOGETHER * count[both.row]) & is_swept[both.row] & is_swept[both.col]
    links = sparse.csr_matrix((both.data[linked], (both.row[linked], both.col[linked])), both.shape)
    return np.where(is_swept, connected_components(links, directed=False)[1] + 1, 0)


def _side_by_side(readings: RssiReadings, ours: np.ndarray, theirs: np.ndarray) -> bool:
    """Whether they were mostly heard at the same places, and yet in scans of their own."""
    (sample,) = ours.nonzero()
    sample = sample[:: len(sample) // _SAMPLE + 1]
    if np.isin(readings.t[sample], readings.t[theirs]).mean() > 0.5:
        return False
    points = stack_floors(readings.xy, readings.floor)
    places = cKDTree(np.unique(points[theirs], axis=0))
    usual = np.median(places.query(places.data, [2])[0])
    return bool(np.median(places.query(points[sample])[0]) <= max(usual, 1.0))
