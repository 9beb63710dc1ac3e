"""Which cells of a radio map a scan is compared with: all those near the receiver, and a sample of the rest."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from csiloc_ros.maps.floors import stack_floors
from csiloc_ros.maps.radio.lattice import Lattice

_SAMPLE = 13  # one cell in so many is enough to notice that somewhere else fits better
_SKEW = 5  # cells by which the sample shifts from row to row, which spreads it evenly
_IN_FOCUS = 3.0  # times the belief's spread


class Focus:
    def __init__(self, lattice: Lattice) -> None:
        self._points, self._sampled = lattice.xy @ [1, 1j], lattice.one_in(_SAMPLE, _SKEW)
        self._margin = 2 * lattice.spacing
        self._sampled[np.unique(lattice.floor, return_index=True)[1]] = True
        places, sample = stack_floors(lattice.xy, lattice.floor), np.flatnonzero(self._sampled)
        self._nearest_sampled = sample[cKDTree(places[sample]).query(places)[1]]

    def on(self, centre: complex, spread: float) -> tuple[np.ndarray, np.ndarray]:
        """The chosen cells, and for every cell the index of the one among them that stands in for it."""
        chosen = self._sampled | (abs(self._points - centre) < _IN_FOCUS * spread + self._margin)
        (cells,) = chosen.nonzero()
        stand_in = np.empty(len(chosen), np.intp)
        stand_in[cells] = numbers = np.arange(len(cells))
        stand_in = stand_in.take(self._nearest_sampled)
        stand_in[cells] = numbers
        return cells, stand_in
