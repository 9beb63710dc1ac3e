"""How a transmitter's level, and the chance of hearing it, carry over from surveyed spots to other places."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy import linalg, sparse
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from csiloc_ros.mapping.radio.spots import Heard, Spots
from csiloc_ros.maps.floors import FLOOR_HEIGHT

NO_FOLD = -1
NEIGHBOURS = 48  # spots that have a say in the chance of being heard
LARGEST_PROCESS = 400  # spots in one Gaussian process; a wider coverage is split into tiles
_HEARING = 3.0, 2.5  # the width and tail of the kernel that carries it over
_WIDEST_TILE = 1.7  # diagonal, in radii of the circle that holds its spots; at 2 its corners would have no margin


def nearest_spots(spots: Spots, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Distances and indices, both (places, neighbours)."""
    return cKDTree(spots.places).query(places, np.arange(1, min(NEIGHBOURS, len(spots)) + 1))


def nearness(distance: np.ndarray, width: float, tail: float) -> np.ndarray:
    """The rational quadratic kernel, for distances in length scales. Its tail is heavy, so nowhere is ruled out."""
    return (1 + distance**2 / width) ** -tail


def hearing_chance(spots: Spots, distance: np.ndarray, neighbour: np.ndarray, length: float) -> sparse.csr_matrix:
    """(places, transmitters): the share of nearby scans that heard each, by kernel regression."""
    kernel = nearness(distance / length, *_HEARING) * spots.weight[neighbour]
    kernel /= kernel.sum(axis=1, keepdims=True)
    rows = np.arange(0, kernel.size + 1, kernel.shape[1])
    return sparse.csr_matrix((kernel.ravel(), neighbour.ravel(), rows), (len(kernel), len(spots))) @ spots.heard_share


def predict_levels(
    known: Heard, wanted: np.ndarray, length: float, nugget: float, without: Sequence[int] = (NO_FOLD,)
) -> np.ndarray:
    """Gaussian process regression of levels about zero, at the places `wanted`, with each fold left out in turn.

    Gives the mean, and the variance of one new reading relative to the field's: (2, folds, places).
    """
    if len(known.places) > LARGEST_PROCESS:
        return _predict_in_tiles(known, wanted, length, nugget, without)
    precision = _precision(known, length, nugget)
    cross = _matern(cdist(known.places, wanted).astype(np.float32) / length)
    say = precision.astype(np.float32) @ cross
    predicted = np.empty((2, len(without), len(wanted)), np.float32)
    predicted[0], predicted[1] = known.levels.astype(np.float32) @ say, 1 - np.einsum("ij,ij->j", say, cross)
    for row, fold in enumerate(without):
        if len(out := np.flatnonzero(known.fold == fold)):  # a block of the precision is all that this takes
            miss, covariance = _held_out(precision, known.levels, out)
            predicted[0, row] -= miss.astype(np.float32) @ say[out]
            predicted[1, row] += np.einsum("ij,ij->j", covariance.astype(np.float32) @ say[out], say[out])
    predicted[1] = predicted[1].clip(0, 1) + 2 * nugget
    return predicted


def held_out_misses(known: Heard, length: float, nugget: float) -> np.ndarray:
    """(2, places): by how much each level differs from what the other folds predict, and the variance of that."""
    precision, misses = _precision(known, length, nugget), np.empty((2, len(known.places)))
    for fold in np.unique(known.fold):
        out = np.flatnonzero(known.fold == fold)
        misses[0, out], covariance = _held_out(precision, known.levels, out)
        misses[1, out] = covariance.diagonal()
    return misses


def _precision(known: Heard, length: float, nugget: float) -> np.ndarray:
    covariance = _matern(cdist(known.places, known.places) / length) + np.diag(nugget * (1 + 1 / known.times))
    return _inverse(covariance)


def _held_out(precision: np.ndarray, levels: np.ndarray, out: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    covariance = _inverse(precision[out][:, out])
    return covariance @ (precision[out] @ levels), covariance


def _inverse(covariance: np.ndarray) -> np.ndarray:
    whiten = linalg.lapack.dtrtri(np.linalg.cholesky(covariance), lower=1)[0]
    return whiten.T @ whiten


def _predict_in_tiles(
    known: Heard, wanted: np.ndarray, length: float, nugget: float, without: Sequence[int]
) -> np.ndarray:
    """Halve the area until each part holds so few spots that the nearest ones cover it with a margin."""
    predicted = np.empty((2, len(without), len(wanted)), np.float32)
    tree, tiles = cKDTree(known.places), [np.arange(len(wanted))]
    while tiles:
        tile = tiles.pop()
        low, high = wanted[tile].min(axis=0), wanted[tile].max(axis=0)
        distance, near = tree.query((low + high) / 2, LARGEST_PROCESS)
        if np.linalg.norm(high - low) > _WIDEST_TILE * distance[-1] or (high - low)[2:].any():
            axis = np.argmax(high - low)
            lower = wanted[tile, axis] <= (low[axis] + high[axis]) / 2
            tiles += [tile[lower], tile[~lower]]
        else:
            on_floor = near[distance < distance[0] + FLOOR_HEIGHT / 2]
            predicted[..., tile] = predict_levels(known.at(on_floor), wanted[tile], length, nugget, without)
    return predicted


def _matern(distance: np.ndarray) -> np.ndarray:
    """Smoothness 3/2. Cut off before the values turn subnormal, which is slow."""
    scaled = np.minimum(distance * math.sqrt(3), 20)
    return (1 + scaled) * np.exp(-scaled)
