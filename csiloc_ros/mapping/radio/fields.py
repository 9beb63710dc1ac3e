"""From surveyed spots to the cells of a radio map."""

from __future__ import annotations

import numpy as np

from csiloc_ros.mapping.radio.baseline import Baseline, faint_level
from csiloc_ros.mapping.radio.interpolation import hearing_chance, nearest_spots, predict_levels
from csiloc_ros.mapping.radio.spots import Spots
from csiloc_ros.maps.floors import stack_floors
from csiloc_ros.maps.radio.lattice import Lattice
from csiloc_ros.maps.radio.radio_map import RadioMap, Scales
from csiloc_ros.maps.radio.radios import Radios

AUDIBLE = 0.02  # a smaller chance of being heard is stored as none
_FEW_CELLS = 3000  # a small site can afford finer cells than its field needs
_HALF_COVERED = 0.4  # of the usual density of spots
_ROOM = 4.0  # m beyond the survey that the map reaches at the least, unless the whole site is smaller


def fit_radio_map(radios: Radios, spots: Spots, baseline: Baseline, scales: Scales, lattice: Lattice) -> RadioMap:
    known, wanted = spots.places, stack_floors(lattice.xy, lattice.floor)
    distance, neighbour = nearest_spots(spots, wanted)
    chance = hearing_chance(spots, distance, neighbour, scales.hearing_length).tocsc().astype(np.float32)
    chance.data = np.maximum(chance.data - AUDIBLE, 0)
    chance.eliminate_zeros()
    level, variance = np.empty((2, chance.nnz), np.float32)
    faint = np.zeros(len(radios), np.float32)
    for radio in np.flatnonzero(np.diff(chance.indptr)).tolist():
        spot, levels, count = spots.of(radio)
        span = slice(*chance.indptr[radio : radio + 2])
        heard, audible = known[spot], wanted[chance.indices[span]]
        usual = baseline.through(radio, heard, levels)
        rest = levels - usual(heard)
        mean, variance[span] = predict_levels(heard, rest, count, audible, scales.level_length, scales.nugget)
        level[span], faint[radio] = usual(audible) + mean, faint_level(levels)
    spread = scales.amplitude * np.sqrt(variance)
    return RadioMap(radios, lattice, scales, faint, chance.indptr, chance.indices, chance.data, level, spread)


def lattice_for(spots: Spots, scales: Scales, hole: float) -> Lattice:
    """As coarse as the field allows, and reaching as far beyond the survey as the field can be guessed."""
    extent = float(np.ptp(spots.xy, axis=0).max())
    reach = max(1.5 * scales.gap, hole, min(_ROOM, extent / 4))
    needed = float(np.clip(min(0.7 * scales.hearing_length, scales.gap), reach / 8, reach / 2.5))
    area = len(Lattice.around(spots.xy, spots.floor, needed, reach)) * needed**2
    spacing = float(np.clip(np.sqrt(area / _FEW_CELLS), reach / 8, needed))
    return Lattice.around(spots.xy, spots.floor, spacing, reach)


def coverage(spots: Spots, scales: Scales, lattice: Lattice) -> np.ndarray:
    """A density of survey spots that saturates: people go where the surveyor went, but not in proportion."""
    distance, neighbour = nearest_spots(spots, stack_floors(lattice.xy, lattice.floor))
    distance /= max(scales.gap, lattice.spacing)
    density = (spots.weight[neighbour] * (1 + distance**2 / 2) ** -4).sum(axis=1)
    usual = np.median(density[lattice.nearest(spots.xy, spots.floor)])
    return (density / (density + _HALF_COVERED * usual)) ** 1.5 + 1e-5
