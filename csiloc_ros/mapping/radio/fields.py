"""From surveyed spots to the cells of a radio map."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from scipy import sparse

from csiloc_ros.mapping.radio.baseline import Baseline
from csiloc_ros.mapping.radio.interpolation import hearing_chance, nearest_spots, nearness, predict_levels
from csiloc_ros.mapping.radio.spots import Spots
from csiloc_ros.maps.floors import stack_floors
from csiloc_ros.maps.radio.lattice import Lattice
from csiloc_ros.maps.radio.radio_map import RadioMap, Scales
from csiloc_ros.maps.radio.radios import Radios

AUDIBLE = 0.02  # a smaller chance of being heard is stored as none
NOWHERE = 1e-5  # the coverage of a cell far from the survey
_THREADS = 2  # more would only wait for the interpreter
_FEW_CELLS = 3000  # a small site can afford finer cells than its field needs
_FINEST, _COARSEST = 8, 2.5  # cells within the reach of a spot
_CELL = 0.7  # of the hearing length, at most
_BEYOND = 1.5  # gaps beyond the survey that the map reaches
_ROOM = 4.0  # m beyond the survey that the map reaches at the least
_SMALL_ROOM = 0.25  # of the site's extent, if that is less
_DENSITY = 2.0, 4.0  # the width and tail of the kernel that spreads a spot
_HALF_COVERED = 0.4  # of the usual density of spots
_COVERAGE_EDGE = 1.5  # exponent that sharpens the edge of the coverage


def fit_radio_maps(
    radios: Radios, spots: Spots, baseline: Baseline, scales: Scales, lattice: Lattice, without: Sequence[int]
) -> Iterator[RadioMap]:
    """One with each of these folds left out. They are fitted together, for little more than the price of one."""
    wanted = stack_floors(lattice.xy, lattice.floor)
    chances = [_chance(spots[spots.fold != fold], wanted, scales) for fold in without]
    audible = sum(chances[1:], chances[0])
    level, variance = np.empty((2, len(without), audible.nnz), np.float32)
    faint = np.zeros(len(radios), np.float32)

    def fit(radio: int) -> None:
        known, span = spots.of(radio), slice(*audible.indptr[radio : radio + 2])
        places, usual = wanted[audible.indices[span]], baseline.through(radio, known)
        rest = known._replace(levels=known.levels - usual(known.places))
        mean, variance[:, span] = predict_levels(rest, places, scales.level_length, scales.nugget, without)
        level[:, span], faint[radio] = usual(places) + mean, known.faint

    with ThreadPoolExecutor(_THREADS) as pool:
        list(pool.map(fit, np.flatnonzero(np.diff(audible.indptr)).tolist()))
    for row, chance in enumerate(chances):
        entry = np.searchsorted(_keys(audible), _keys(chance))
        values = chance.data, level[row, entry], scales.amplitude * np.sqrt(variance[row, entry])
        yield RadioMap(radios, lattice, scales, faint, chance.indptr, chance.indices, *values)


def _chance(spots: Spots, wanted: np.ndarray, scales: Scales) -> sparse.csc_matrix:
    chance = hearing_chance(spots, *nearest_spots(spots, wanted), scales.hearing_length).astype(np.float32)
    chance.data = np.maximum(chance.data - AUDIBLE, 0)
    chance.eliminate_zeros()
    return chance.tocsc()


def _keys(matrix: sparse.csc_matrix) -> np.ndarray:
    """Ascending, one for each entry."""
    return np.arange(matrix.shape[1]).repeat(np.diff(matrix.indptr)) * matrix.shape[0] + matrix.indices


def lattice_for(spots: Spots, scales: Scales, hole: float) -> Lattice:
    """As coarse as the field allows, and reaching as far beyond the survey as the field can be guessed."""
    extent = float(np.ptp(spots.xy, axis=0).max())
    reach = max(_BEYOND * scales.gap, hole, min(_ROOM, _SMALL_ROOM * extent))
    needed = float(np.clip(min(_CELL * scales.hearing_length, scales.gap), reach / _FINEST, reach / _COARSEST))
    area = len(Lattice.around(spots.xy, spots.floor, needed, reach)) * needed**2
    spacing = float(np.clip(np.sqrt(area / _FEW_CELLS), reach / _FINEST, needed))
    return Lattice.around(spots.xy, spots.floor, spacing, reach)


def coverage(spots: Spots, edge: float, lattice: Lattice) -> np.ndarray:
    """A density of survey spots that saturates: people go where the surveyor went, but not in proportion."""
    distance, neighbour = nearest_spots(spots, stack_floors(lattice.xy, lattice.floor))
    density = (spots.weight[neighbour] * nearness(distance / max(edge, lattice.spacing), *_DENSITY)).sum(axis=1)
    usual = np.median(density[lattice.nearest(spots.xy, spots.floor)])
    return (density / (density + _HALF_COVERED * usual)) ** _COVERAGE_EDGE + NOWHERE
