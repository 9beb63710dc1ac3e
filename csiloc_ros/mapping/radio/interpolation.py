"""How a transmitter's level, and the chance of hearing it, carry over from surveyed spots to other places."""

from __future__ import annotations

import math

import numpy as np
from scipy import linalg, sparse
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from csiloc_ros.mapping.radio.spots import Spots

NEIGHBOURS = 48  # spots that have a say in the chance of being heard
LARGEST_PROCESS = 400  # spots in one Gaussian process; a wider coverage is split into tiles


def nearest_spots(spots: Spots, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Distances and indices, both (places, neighbours)."""
    return cKDTree(spots.places).query(places, np.arange(1, min(NEIGHBOURS, len(spots)) + 1))


def hearing_chance(spots: Spots, distance: np.ndarray, neighbour: np.ndarray, length: float) -> sparse.csr_matrix:
    """(places, transmitters): the share of nearby scans that heard each, under a kernel with a heavy tail."""
    kernel = (1 + (distance / length) ** 2 / 3) ** -2.5 * spots.weight[neighbour]
    kernel /= kernel.sum(axis=1, keepdims=True)
    rows = np.arange(0, kernel.size + 1, kernel.shape[1])
    return sparse.csr_matrix((kernel.ravel(), neighbour.ravel(), rows), (len(kernel), len(spots))) @ spots.heard_share


def predict_levels(
    known: np.ndarray, levels: np.ndarray, count: np.ndarray, wanted: np.ndarray, length: float, nugget: float
) -> tuple[np.ndarray, np.ndarray]:
    """Gaussian process regression of `levels` about zero, from places `known` to places `wanted`.

    Gives the mean, and the variance of one new reading relative to the field's.
    """
    if len(known) > LARGEST_PROCESS:
        return _predict_in_tiles(known, levels, count, wanted, length, nugget)
    covariance = _matern(cdist(known, known) / length) + np.diag(nugget * (1 + 1 / count))
    whiten = linalg.lapack.dtrtri(np.linalg.cholesky(covariance), lower=1)[0]
    projected = whiten.astype(np.float32) @ _matern(cdist(known, wanted).astype(np.float32) / length)
    explained = np.minimum(np.einsum("ij,ij->j", projected, projected), 1)
    return (whiten @ levels).astype(np.float32) @ projected, 1 - explained + 2 * nugget


def _predict_in_tiles(
    known: np.ndarray, levels: np.ndarray, count: np.ndarray, wanted: np.ndarray, length: float, nugget: float
) -> tuple[np.ndarray, np.ndarray]:
    """Halve the area until each part holds so few spots that the nearest ones cover it with a margin."""
    mean, variance = np.empty((2, len(wanted)), np.float32)
    tree, tiles = cKDTree(known), [np.arange(len(wanted))]
    while tiles:
        tile = tiles.pop()
        low, high = wanted[tile].min(axis=0), wanted[tile].max(axis=0)
        distance, near = tree.query((low + high) / 2, LARGEST_PROCESS)
        if np.linalg.norm(high - low) > 1.7 * distance[-1] and (high - low).any():
            axis = np.argmax(high - low)
            lower = wanted[tile, axis] <= (low[axis] + high[axis]) / 2
            tiles += [tile[lower], tile[~lower]]
        else:
            mean[tile], variance[tile] = predict_levels(
                known[near], levels[near], count[near], wanted[tile], length, nugget
            )
    return mean, variance


def _matern(distance: np.ndarray) -> np.ndarray:
    """Smoothness 3/2. Cut off before the values turn subnormal, which is slow."""
    scaled = np.minimum(distance * math.sqrt(3), 20)
    return (1 + scaled) * np.exp(-scaled)
