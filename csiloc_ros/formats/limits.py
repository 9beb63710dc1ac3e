"""Bounds far beyond real use, so that one stray number cannot ask for an endless track or grid."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

LATEST_STAMP = 2.0**32  # s; the year 2106
LONGEST_LOG = 366 * 86_400.0  # s
LARGEST_COORDINATE = 1e8  # m
WIDEST_SITE = 20_000.0  # m
LONGEST_RANGE = 10_000.0  # m
_LEAP = 600.0  # s


class Stray(NamedTuple):
    row: int
    axis: int
    problem: str


def find_stray_place(xy: np.ndarray) -> Stray | None:
    if abs(xy).max(initial=0) > LARGEST_COORDINATE:
        row, axis = divmod(int(abs(xy).argmax()), 2)
        return Stray(row, axis, f"is past the limit of {LARGEST_COORDINATE:g} m; mend or delete it")
    return _farthest(xy, WIDEST_SITE, f"makes the site wider than the limit of {WIDEST_SITE / 1000:g} km")


def stray_stamps(t: np.ndarray) -> np.ndarray:
    """Those that make a log too long; and in one that is in order, those that leap out of it for a single row."""
    if len(t) > 1 and np.ptp(t) > LONGEST_LOG:
        return abs(t - np.sort(t)[len(t) // 2]) > LONGEST_LOG / 2
    steps, strays = np.diff(t), np.zeros(len(t), bool)
    if len(t) > 4 and np.sum(steps < 0) <= max(len(t) // 20, 1):
        strays[1:-1] = (np.minimum(abs(steps[:-1]), abs(steps[1:])) > _LEAP) & (abs(t[2:] - t[:-2]) < _LEAP / 10)
        if (rest := t[~strays]).size:
            strays &= (t < rest.min() - _LEAP) | (t > rest.max() + _LEAP)
    return strays


def _farthest(values: np.ndarray, limit: float, problem: str) -> Stray | None:
    if not len(values) or np.ptp(values, axis=0).max() <= limit:
        return None
    row, axis = divmod(int(abs(values - np.median(values, axis=0)).argmax()), values.shape[1])
    return Stray(row, axis, f"{problem}; mend or delete it, and check the units")
