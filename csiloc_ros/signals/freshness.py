"""Drivers keep reporting an access point long after they last heard it. Such an entry is not a new measurement."""

from __future__ import annotations

import math
from itertools import compress

import numpy as np

from csiloc_ros.measurements import Scan

SWEEP = 3.0  # s that a quick pass over the channels takes
LONGEST_SWEEP = 25.0  # s
_ROUNDING = 0.05  # s by which a reported age may be short


def select(scan: Scan, keep: np.ndarray) -> Scan:
    if keep.all():
        return scan
    return Scan(scan.t, tuple(compress(scan.ids, keep.tolist())), scan.rssi[keep], scan.age[keep])


def without(scan: Scan, ids: frozenset[str]) -> Scan:
    return select(scan, np.array([name not in ids for name in scan.ids], bool)) if ids else scan


class Sweeps:
    """Follows the timing of one receiver's scans: whatever was heard since the sweep before is of the latest."""

    def __init__(self) -> None:
        self._ended = self._ended_before = -math.inf

    def is_recent(self, scan: Scan) -> np.ndarray:
        if not len(ages := np.sort(scan.age)):
            return np.zeros(0, bool)
        if abs((ended := scan.t - ages[0]) - self._ended) > 4 * _ROUNDING:  # or it is that sweep, listed again
            self._ended, self._ended_before = ended, self._ended
        oldest = ages[len(ages) // 4] + SWEEP
        if 0 < self._ended - self._ended_before < LONGEST_SWEEP:
            return scan.age <= max(oldest, scan.t - self._ended_before - _ROUNDING)
        middle = ages[len(ages) // 2]  # with no sweep before, a slow one shows in that most of it is old
        return scan.age <= max(oldest, min(2.2 * middle, LONGEST_SWEEP / 2))


class Cache:
    """Remembers one receiver's last scan, so that each reading counts once."""

    def __init__(self) -> None:
        self._t = -math.inf
        self._levels: dict[str, float] = {}
        self._sweeps = Sweeps()

    def fresh(self, scan: Scan, counts_once: bool) -> Scan:
        """The entries of the latest sweep; if each `counts_once`, only those that no earlier scan had."""
        return select(scan, self.is_new(scan) if counts_once else self._sweeps.is_recent(scan))

    def is_new(self, scan: Scan) -> np.ndarray:
        """Without ages, a scan that repeats the last exactly is a copy. If by chance it is not, little is lost."""
        levels = scan.rssi.tolist()
        same = np.array([self._levels.get(name) == level for name, level in zip(scan.ids, levels, strict=True)], bool)
        is_copy = same.all() and len(same) == len(self._levels) and not scan.age.any()
        cached = same & (is_copy | (scan.age >= max(scan.t - self._t - _ROUNDING, _ROUNDING)))
        self._t, self._levels = scan.t, dict(zip(scan.ids, levels, strict=True))
        return self._sweeps.is_recent(scan) & ~cached
