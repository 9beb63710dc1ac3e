"""Anchors that were exchanged in their table, as a log of ranges shows it."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from csiloc_ros.maps.anchors import Anchors
from csiloc_ros.measurements import Range, RangeSet

_SETS, _STEPS, _FEWEST, _MOST = 30, 12, 4, 40  # that are tried; of Gauss-Newton; anchors in a set, and in all
_CLEARLY, _NOISE = 3.0, 0.05  # times the misfit that an exchange leaves, and m more


def exchanged(anchors: Anchors, sets: Sequence[RangeSet], height: float) -> list[tuple[str, str]]:
    """The pairs whose exchange would make the ranges fit far better. By symmetry, there may be several."""
    ranges = np.reshape(
        [_by_anchor(anchors, each.ranges) for each in sets[:: len(sets) // _SETS + 1]], (-1, len(anchors.ids))
    )
    ranges = ranges[np.isfinite(ranges).sum(axis=1) >= _FEWEST]
    (heard,) = np.isfinite(ranges).any(axis=0).nonzero()
    if len(ranges) < _FEWEST or len(heard) > _MOST:
        return []
    xyz, ranges = np.nan_to_num(anchors.xyz[heard] - (0, 0, height)), ranges[:, heard]
    if (given := _misfit(xyz, ranges)) < _CLEARLY * _NOISE:
        return []
    misfits = {}
    for a, b in combinations(range(len(heard)), 2):
        (other := xyz.copy())[[a, b]] = xyz[[b, a]]
        misfits[str(anchors.ids[heard[a]]), str(anchors.ids[heard[b]])] = _misfit(other, ranges) + _NOISE
    return [pair for pair, misfit in misfits.items() if misfit < min(given / _CLEARLY, min(misfits.values()) + _NOISE)]


def _by_anchor(anchors: Anchors, ranges: Sequence[Range]) -> np.ndarray:
    row, plain = np.full(len(anchors.ids) + 1, np.nan), [each for each in ranges if not each.reference]
    row[anchors.rows(each.id for each in plain)] = [each.range for each in plain]
    return row[:-1]


def _misfit(xyz: np.ndarray, ranges: np.ndarray) -> float:
    """The usual root mean square of the residuals, once each set has its best place."""
    heard = np.isfinite(ranges)
    xy = heard @ xyz[:, :2] / heard.sum(axis=1, keepdims=True)
    for _ in range(_STEPS):
        away = xy[:, None] - xyz[:, :2]
        distance = np.sqrt((away**2).sum(axis=2) + xyz[:, 2] ** 2 + 1e-9)
        residuals, jacobian = np.nan_to_num(ranges - distance), away * (heard / distance)[..., None]
        normal = jacobian.swapaxes(1, 2) @ jacobian + 0.1 * np.eye(2)
        xy = xy + np.linalg.solve(normal, jacobian.swapaxes(1, 2) @ residuals[..., None])[..., 0]
    return float(np.median(np.sqrt((residuals**2).sum(axis=1) / heard.sum(axis=1))))
