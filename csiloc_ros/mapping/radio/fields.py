"""From surveyed spots to the cells of a radio map."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from scipy import sparse

from csiloc_ros.mapping.radio.baseline import Baseline, faint_level
from csiloc_ros.mapping.radio.interpolation import hearing_chance, nearest_spots, predict_levels
from csiloc_ros.mapping.radio.spots import Spots
from csiloc_ros.maps.floors import stack_floors
from csiloc_ros.maps.radio.lattice import Lattice
from csiloc_ros.maps.radio.radio_map import RadioMap, Scales
from csiloc_ros.maps.radio.radios import Radios

AUDIBLE = 0.02  # a smaller chance of being heard is stored as none
NOWHERE = 1e-5  # the coverage of a cell far from the survey
_THREADS = 2  # more would only wait for the interpreter
_FEW_CELLS = 3000  # a small site can afford finer cells than its field needs
_HALF_COVERED = 0.4  # of the usual density of spots
_ROOM = 4.0  # m beyond the survey that the map reaches at the least, unless the whole site is smaller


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
        places, usual = wanted[audible.indices[span]], baseline.through(radio, known.places, known.levels)
        rest = known._replace(levels=known.levels - usual(known.places))
        mean, variance[:, span] = predict_levels(rest, places, scales.level_length, scales.nugget, without)
        level[:, span], faint[radio] = usual(places) + mean, faint_level(known.levels)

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
    reach = max(1.5 * scales.gap, hole, min(_ROOM, extent / 4))
    needed = float(np.clip(min(0.7 * scales.hearing_length, scales.gap), reach / 8, reach / 2.5))
    area = len(Lattice.around(spots.xy, spots.floor, needed, reach)) * needed**2
    spacing = float(np.clip(np.sqrt(area / _FEW_CELLS), reach / 8, needed))
    return Lattice.around(spots.xy, spots.floor, spacing, reach)


def coverage(spots: Spots, edge: float, lattice: Lattice) -> np.ndarray:
    """A density of survey spots that saturates: people go where the surveyor went, but not in proportion."""
    distance, neighbour = nearest_spots(spots, stack_floors(lattice.xy, lattice.floor))
    distance /= max(edge, lattice.spacing)
    density = (spots.weight[neighbour] * (1 + distance**2 / 2) ** -4).sum(axis=1)
    usual = np.median(density[lattice.nearest(spots.xy, spots.floor)])
    return (density / (density + _HALF_COVERED * usual)) ** 1.5 + NOWHERE
