"""An RSSI survey as one row of levels per scan."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from csiloc_ros.maps.survey import RssiReadings
from csiloc_ros.measurements import Scan
from csiloc_ros.signals.freshness import LONGEST_SWEEP, Cache
from csiloc_ros.signals.scans import WHOLE_SCAN

_LONGEST_STRIDE = (
    6.0  # s between scans over which a surveyor is taken to have kept straight on, unless a sweep is slower
)


@dataclass(frozen=True, eq=False)
class Fingerprints:
    """Scans in the order of their device and time."""

    t: np.ndarray
    xy: np.ndarray
    floor: np.ndarray
    device: np.ndarray  # numbered from 0
    ids: np.ndarray  # the transmitter of each column, ascending
    levels: sparse.csr_matrix  # (scans, transmitters) in dBm; an entry is stored only where it was heard
    ages: np.ndarray  # of the entries of levels.data

    @classmethod
    def from_readings(cls, readings: RssiReadings, window: float) -> Fingerprints:
        """Rows with one stamp and place are a scan; single packets are averaged over `window` seconds."""
        ids, column = np.unique(readings.id, return_inverse=True)
        device = np.unique(readings.device, return_inverse=True)[1]
        order = np.lexsort((*readings.xy.T, readings.floor, readings.t, device))
        t, xy, floor, device = readings.t[order], readings.xy[order], readings.floor[order], device[order]
        row = _number_scans(t, xy, np.c_[floor, device], window)
        last = np.flatnonzero(np.diff(row, append=-1))
        cells, entry, count = np.unique(row * len(ids) + column[order], return_inverse=True, return_counts=True)
        levels = np.bincount(entry, readings.rssi[order]) / count
        ages = np.bincount(entry, readings.age[order] + (t[last][row] - t)) / count
        indptr = np.searchsorted(cells // len(ids), np.arange(len(last) + 1))
        matrix = sparse.csr_matrix((levels, cells % len(ids), indptr), shape=(len(last), len(ids)))
        return cls(t[last], xy[last], floor[last], device[last], ids, matrix, ages)

    def __len__(self) -> int:
        return len(self.t)

    def scan(self, row: int) -> Scan:
        span = slice(*self.levels.indptr[row : row + 2])
        ids = tuple(self.ids[self.levels.indices[span]].tolist())
        return Scan(float(self.t[row]), ids, self.levels.data[span], self.ages[span])

    def fresh(self) -> Fingerprints:
        """Without cached entries, and with each scan moved back by its mean age, from which ages then count."""
        if not self.ages.any():
            return self
        cache = Cache()
        new = np.concatenate([cache.is_new(self.scan(row)) for row in range(len(self))])
        row = np.repeat(np.arange(len(self)), np.diff(self.levels.indptr))[new]
        kept, count = np.unique(row, return_counts=True)
        age = np.bincount(row, self.ages[new])[kept] / count
        entries = self.levels.data[new], self.levels.indices[new], np.r_[0, np.cumsum(count)]
        levels = sparse.csr_matrix(entries, shape=(len(kept), len(self.ids)))
        xy = self.xy[kept] - self.velocity[kept] * age[:, None]
        rows = {"t": self.t[kept] - age, "xy": xy, "floor": self.floor[kept], "device": self.device[kept]}
        return replace(self, **rows, levels=levels, ages=self.ages[new] - age.repeat(count))

    @cached_property
    def velocity(self) -> np.ndarray:
        """With which each scan's place was reached; zero for a survey that goes from spot to spot."""
        elapsed, step = np.diff(self.t), np.diff(self.xy, axis=0)
        sweep = np.ptp(np.quantile(self.ages, [0.05, 0.95]))
        moving = step.any(axis=1) & (elapsed > 0) & (elapsed < np.clip(1.5 * sweep, _LONGEST_STRIDE, LONGEST_SWEEP))
        moving &= (np.diff(self.device) == 0) & (np.diff(self.floor) == 0)
        moving &= np.r_[moving[1:], False] | np.r_[False, moving[:-1]]
        return np.r_[[[0.0, 0.0]], step / np.where(moving, elapsed, np.inf)[:, None]]


def _number_scans(t: np.ndarray, xy: np.ndarray, receiver: np.ndarray, window: float) -> np.ndarray:
    """The scan that each of the sorted rows belongs to."""
    step = np.hypot(*np.diff(xy, axis=0).T)
    elsewhere = np.diff(receiver, axis=0).any(axis=1) | (step > 1.0) | ((step > 0) & (np.diff(t) == 0))
    starts = np.flatnonzero(np.r_[True, elsewhere | (np.diff(t) != 0)])
    sizes = np.diff(starts, append=len(t))
    numbers, number, opened = [], -1, -np.inf
    for stamp, size, moved in zip(t[starts].tolist(), sizes.tolist(), np.r_[True, elsewhere][starts], strict=True):
        if moved or stamp - opened >= window:
            number, opened = number + 1, -np.inf if size >= WHOLE_SCAN else stamp
        numbers.append(number)
    return np.repeat(numbers, sizes)
