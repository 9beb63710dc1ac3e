"""Kernel regression of placed readings, at the length that foretells a pass best from the others."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree

from csiloc_ros.mapping.trilateration import noise_of
from csiloc_ros.maps.field import FieldMap
from csiloc_ros.maps.floors import stack_floors
from csiloc_ros.maps.radio.folds import visits
from csiloc_ros.maps.radio.lattice import Lattice
from csiloc_ros.maps.radio.shape_map import group_means
from csiloc_ros.maps.survey import Readings

_SPOT = 0.3  # m: the side of a square within which one pass counts once
_LENGTHS = (0.35, 0.5, 0.7, 1.0, 1.5)  # m
_REACH = 3.0  # lengths
_FAITH = 0.3  # spots that the mean of all counts for
_FEWEST = 20  # spots


def fit_field(readings: Readings, values: np.ndarray, least_sigma: float) -> FieldMap | None:
    """Of `values` (n, components), which may be NaN. None if there are too few places."""
    visit = visits(readings.t, readings.xy, readings.floor)
    _, first, spot = np.unique(np.c_[readings.xy // _SPOT, readings.floor, visit], True, True, axis=0)
    if len(first) < _FEWEST:
        return None
    xy, floor, visit = group_means(readings.xy, spot.ravel()), readings.floor[first], visit[first]
    values, tree = group_means(values, spot.ravel()), cKDTree(stack_floors(xy, floor))
    known = np.isfinite(values)
    usual = np.nansum(values, axis=0) / np.maximum(known.sum(axis=0), 1)
    anomalies = np.nan_to_num(values - usual)

    def regressed(places: cKDTree, length: float, held_out: bool = False) -> tuple[np.ndarray, np.ndarray]:
        """The anomalies there, and the share of the doubt that remains."""
        pairs = places.sparse_distance_matrix(tree, _REACH * length, output_type="ndarray")
        pairs = pairs[visit[pairs["i"]] != visit[pairs["j"]]] if held_out else pairs
        kernel = sparse.csr_matrix(
            (np.exp(-((pairs["v"] / length) ** 2) / 2), (pairs["i"], pairs["j"])), (places.n, tree.n)
        )
        weight = kernel @ (1.0 * known) + _FAITH
        return kernel @ anomalies / weight, _FAITH / weight

    trials = {length: regressed(tree, length, held_out=True) for length in _LENGTHS}
    length = min(trials, key=lambda each: abs(anomalies - trials[each][0])[known].mean())
    misses, is_near = anomalies - trials[length][0], known & (trials[length][1] < 1 / 2)
    spread, noise = (
        np.array(
            [
                np.hypot(noise_of(own[rows] if rows.any() else np.ones(1)).item(), least_sigma)
                for own, rows in zip(each.T, which.T, strict=True)
            ]
        )
        for each, which in ((anomalies, known), (misses, is_near))
    )
    explained = 1 - abs(misses[is_near]).sum() / abs(anomalies[is_near]).sum() if anomalies[is_near].any() else 0.0

    lattice = Lattice.around(xy, floor, length / 2, _REACH * length)
    mean, doubt = regressed(cKDTree(stack_floors(lattice.xy, lattice.floor)), length)
    mean, doubt = np.r_[mean, 0 * mean[:1]] + usual, np.r_[doubt, 1 + 0 * doubt[:1]]
    sigma = np.sqrt(noise**2 + doubt * np.maximum(spread**2 - noise**2, 0))
    return FieldMap(lattice, mean.astype(np.float32), sigma.astype(np.float32), length, float(explained))
