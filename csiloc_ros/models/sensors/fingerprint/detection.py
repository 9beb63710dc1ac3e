"""Which radios of the map are no longer where, or as, the survey found them."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from csiloc_ros.maps.radio.radio_map import RadioMap

_GONE = 6.0  # times that it should have been heard since it last was
_MOVED = 3.0  # surplus of readings that contradict the map over those that agree
_CONTRADICTS = 3.0  # standard deviations
_LOUD = 10.0  # dB above its faint level, at which a radio cannot be a stray from far away
_MISFIT = 2.2  # mean square of the residuals, which is 1 where nothing has changed
_CHANGED = 0.25  # share of the radios at a place, from which it no longer matches its survey
_MOST_MOVED = 0.4  # share of a scan; if more contradict the map, it is the position that is wrong


class DetectionModel:
    def __init__(self, radio_map: RadioMap) -> None:
        self._map = radio_map
        count, entries = len(radio_map.radios), np.arange(len(radio_map.cell), dtype=np.int32)
        shape = (len(radio_map.lattice), count)
        self._by_cell = sparse.csc_matrix((entries, radio_map.cell, radio_map.starts), shape).tocsr()
        self._missed, self._contradicted = np.zeros((2, count))

    @property
    def moved(self) -> np.ndarray:
        return self._contradicted > _MOVED

    @property
    def absent(self) -> np.ndarray:
        """Gone or moved: not to be expected where the map has them."""
        return (self._missed > _GONE) | self.moved

    def note(self, cell: int, radio: np.ndarray, rssi: np.ndarray, worth: float) -> bool:
        """These radios were heard at these levels, most likely in `cell`. Says whether that is as the map has it."""
        span = slice(*self._by_cell.indptr[cell : cell + 2])
        expected, entry = self._by_cell.indices[span], self._by_cell.data[span]
        self._missed[expected] += worth * self._map.chance[entry]
        self._missed[radio] = 0
        found = expected.searchsorted(radio)
        (ours,) = (np.append(expected, -1)[found] == radio).nonzero()
        theirs = found[ours]
        innovation = np.where(rssi > self._map.faint[radio] + _LOUD, _CONTRADICTS, 0.0)
        innovation[ours] = np.abs(rssi[ours] - self._map.level[entry[theirs]]) / self._map.spread[entry[theirs]]
        contradicts = innovation >= _CONTRADICTS
        if np.count_nonzero(contradicts) < _MOST_MOVED * len(radio):
            change = worth * np.where(contradicts, 1.0, -0.3)
            self._contradicted[radio] = np.minimum(np.maximum(self._contradicted[radio] + change, 0), 3 * _MOVED)
        level = self._map.level[entry]
        weight = self._map.chance[entry] * (level - level.min(initial=0) + 1)  # a deafer receiver misses the weak
        levels_fit = (np.minimum(innovation, _CONTRADICTS) ** 2).sum() < _MISFIT * len(radio)
        return bool(levels_fit and weight @ self.absent[expected] <= _CHANGED * weight.sum())
