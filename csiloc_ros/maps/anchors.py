"""Radios whose positions are known."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np


@dataclass(frozen=True, eq=False)
class Anchors:
    ids: np.ndarray  # text (n,)
    xyz: np.ndarray  # (n, 3); z is NaN where it was not given, which means level with the receiver

    def rows(self, ids: Iterable[str]) -> np.ndarray:
        """The row of each id, or -1 for one that is no anchor."""
        return np.array([self._row.get(name, -1) for name in ids], dtype=int)

    def distances(self, xy: np.ndarray, height: float, rows: np.ndarray) -> np.ndarray:
        """From receivers at `xy` (n, 2) and `height` to the anchors in `rows`: (n, len(rows))."""
        x, y, z = self.xyz[rows].T
        return np.sqrt((xy[:, :1] - x) ** 2 + (xy[:, 1:] - y) ** 2 + np.nan_to_num(z - height) ** 2)

    @cached_property
    def _row(self) -> dict[str, int]:
        return {name: row for row, name in enumerate(self.ids.tolist())}


@dataclass(frozen=True, eq=False)
class Ranging:
    """The anchors that ranges can be used with."""

    anchors: Anchors
    offsets: np.ndarray  # m by which each one's ranges were too long in the survey; 0 without one
