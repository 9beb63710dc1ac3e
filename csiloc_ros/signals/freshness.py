"""Drivers keep reporting an access point long after they last heard it. Such an entry is not a new measurement."""

from __future__ import annotations

import math

import numpy as np

from csiloc_ros.measurements import Scan

SWEEP = 3.0  # s that one pass over the channels may take
_ROUNDING = 0.05  # s by which a reported age may be short
_UNCHANGED_BY_CHANCE = 8  # entries; a longer scan that repeats exactly is a copy


def select(scan: Scan, keep: np.ndarray) -> Scan:
    if keep.all():
        return scan
    ids = tuple(name for name, kept in zip(scan.ids, keep.tolist(), strict=True) if kept)
    return Scan(scan.t, ids, scan.rssi[keep], scan.age[keep])


def is_recent(scan: Scan) -> np.ndarray:
    """Which entries come from the latest sweep, as far as one scan can tell."""
    if not scan.ids:
        return np.zeros(0, bool)
    return scan.age <= np.sort(scan.age)[len(scan.age) // 4] + SWEEP


class Cache:
    """Remembers one receiver's last scan, so that each reading counts once."""

    def __init__(self) -> None:
        self._t = -math.inf
        self._levels: dict[str, float] = {}

    def is_new(self, scan: Scan) -> np.ndarray:
        levels = scan.rssi.tolist()
        same = np.array([self._levels.get(name) == level for name, level in zip(scan.ids, levels, strict=True)], bool)
        is_copy = len(same) > _UNCHANGED_BY_CHANCE and same.all() and not scan.age.any()  # a driver that gives no ages
        cached = same & (is_copy | (scan.age >= max(scan.t - self._t - _ROUNDING, _ROUNDING)))
        self._t, self._levels = scan.t, dict(zip(scan.ids, levels, strict=True))
        return is_recent(scan) & ~cached
