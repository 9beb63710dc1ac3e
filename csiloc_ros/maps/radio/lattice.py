"""Square cells that cover the neighbourhood of a survey and nothing else."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

_SIDE = 1 << 24  # cells along an axis that a key can number


@dataclass(frozen=True, eq=False)
class Lattice:
    """Memory follows the surveyed area, not its bounding box, so far-apart buildings cost nothing extra."""

    origin: np.ndarray
    spacing: float
    keys: np.ndarray  # ascending; each packs floor, row and column

    @classmethod
    def around(cls, xy: np.ndarray, floor: np.ndarray, spacing: float, reach: float) -> Lattice:
        """The cells within `reach` of a point on the same floor."""
        origin = xy.min(axis=0) - reach - 2 * spacing
        centres = np.unique(_keys(np.rint((xy - origin) / spacing).T, floor))
        radius = int(reach / spacing) + 1
        steps = np.mgrid[-radius : radius + 1, -radius : radius + 1].reshape(2, -1).T
        steps = steps[np.hypot(*steps.T) <= reach / spacing + 0.5]
        return cls(origin, spacing, np.unique(centres[:, None] + steps @ [1, _SIDE]))

    def __len__(self) -> int:
        return len(self.keys)

    @cached_property
    def xy(self) -> np.ndarray:
        return self.origin + self.spacing * np.c_[self.keys % _SIDE, self.keys // _SIDE % _SIDE]

    @cached_property
    def floor(self) -> np.ndarray:
        return self.keys // _SIDE**2

    def one_in(self, count: int, skew: int = 1) -> np.ndarray:
        """Which cells are every `count`th of their row, with each row shifted by `skew` against the last."""
        return (self.keys % _SIDE + skew * (self.keys // _SIDE % _SIDE)) % count == 0

    def nearest(self, xy: np.ndarray, floor: np.ndarray) -> np.ndarray:
        """The cell that holds each point, or -1."""
        return self._find(_keys(np.rint(self._in_cells(xy)), floor))

    def interpolate(self, values: np.ndarray, xy: np.ndarray, floor: np.ndarray, outside: float) -> np.ndarray:
        """Bilinear interpolation of one value per cell."""
        position = self._in_cells(xy)
        corner = np.floor(position)
        u, v = position - corner
        a, b, c, d = np.append(values, outside).take(self._squares.take(self._find(_keys(corner, floor)), axis=1))
        return (1 - v) * (a + u * (b - a)) + v * (c + u * (d - c))

    @cached_property
    def _squares(self) -> np.ndarray:
        """Each cell with its neighbours right, above and diagonal; the last column serves points outside."""
        return np.c_[self._find(np.add.outer([0, 1, _SIDE, _SIDE + 1], self.keys)), [-1] * 4]

    def _in_cells(self, xy: np.ndarray) -> np.ndarray:
        """(2, n), since numpy is slow along a last axis of two."""
        return (np.ascontiguousarray(xy.T) - self.origin[:, None]) / self.spacing

    def _find(self, keys: np.ndarray) -> np.ndarray:
        found = self.keys.searchsorted(keys)
        return np.where(self.keys.take(found, mode="clip") == keys, found, -1)


def _keys(index: np.ndarray, floor: np.ndarray) -> np.ndarray:
    column, row = np.minimum(np.maximum(index, 0), _SIDE - 1).astype(np.int64)
    return (floor.astype(np.int64) * _SIDE + row) * _SIDE + column
