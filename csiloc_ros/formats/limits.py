"""Bounds far beyond real use, so that one stray number cannot ask for an endless track or grid."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

LATEST_STAMP = 2.0**32  # s; the year 2106
LONGEST_LOG = 366 * 86_400.0  # s
LARGEST_COORDINATE = 1e8  # m
WIDEST_SITE = 20_000.0  # m
LONGEST_RANGE = 10_000.0  # m


class Stray(NamedTuple):
    row: int
    axis: int
    problem: str


def find_stray_place(xy: np.ndarray) -> Stray | None:
    if abs(xy).max(initial=0) > LARGEST_COORDINATE:
        row, axis = divmod(int(abs(xy).argmax()), 2)
        return Stray(row, axis, f"is past the limit of {LARGEST_COORDINATE:g} m; mend or delete it")
    return _farthest(xy, WIDEST_SITE, f"makes the site wider than the limit of {WIDEST_SITE / 1000:g} km")


def find_stray_stamp(t: np.ndarray) -> Stray | None:
    return _farthest(t[:, None], LONGEST_LOG, "makes the log longer than the limit of a year")


def _farthest(values: np.ndarray, limit: float, problem: str) -> Stray | None:
    if not len(values) or np.ptp(values, axis=0).max() <= limit:
        return None
    row, axis = divmod(int(abs(values - np.median(values, axis=0)).argmax()), values.shape[1])
    return Stray(row, axis, f"{problem}; mend or delete it, and check the units")
