"""Radios whose positions are known."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

_DIRECTIONS = np.exp(2j * np.pi * np.arange(16) / 16).view(float).reshape(-1, 2)


@dataclass(frozen=True, eq=False)
class Anchors:
    ids: np.ndarray  # text (n,)
    xyz: np.ndarray  # (n, 3); z is NaN where it was not given, which means level with the receiver
    floor: np.ndarray | None = None  # z is then above that floor
    yaw: np.ndarray | None = None  # the way that each faces, if it measures bearings; NaN if not

    def rows(self, ids: Iterable[str]) -> np.ndarray:
        """The row of each id, or -1 for one that is no anchor."""
        return np.array([self._row.get(name, -1) for name in ids], dtype=int)

    def take(self, which: np.ndarray) -> Anchors:
        floor, yaw = (None if each is None else each[which] for each in (self.floor, self.yaw))
        return Anchors(self.ids[which], self.xyz[which], floor, yaw)

    def distances(self, xy: np.ndarray, height: float, rows: np.ndarray) -> np.ndarray:
        """From receivers at `xy` (n, 2) and `height` to the anchors in `rows`: (n, len(rows))."""
        x, y, z = self.xyz[rows].T[..., None]
        return np.sqrt((xy[:, 0] - x) ** 2 + (xy[:, 1] - y) ** 2 + np.where(np.isnan(z), 0, z - height) ** 2).T

    @property
    def facings(self) -> np.ndarray:
        """(n, 2, 2): a line of one metre ahead of each that has a yaw."""
        yaw = np.nan * self.xyz[:, 0] if self.yaw is None else self.yaw
        lines = self.xyz[:, None, :2] + np.c_[np.cos(yaw), np.sin(yaw)][:, None] * np.array([[0], [1]])
        return lines[np.isfinite(yaw)]

    @property
    def are_collinear(self) -> bool:
        """To within a fiftieth of their spread; two or fewer always are."""
        spread = np.linalg.svd(self.xyz[:, :2] - self.xyz[:, :2].mean(axis=0), compute_uv=False)
        return len(self.ids) < 3 or bool(spread[1] <= spread[0] / 50)

    def beyond_outline(self, xy: np.ndarray) -> np.ndarray:
        """Roughly, the metres by which each position lies outside the polygon around all anchors."""
        return np.maximum((_DIRECTIONS @ xy.T - self._outline).max(axis=0), 0)

    @cached_property
    def _outline(self) -> np.ndarray:
        return (_DIRECTIONS @ self.xyz[:, :2].T).max(axis=1, keepdims=True)

    @cached_property
    def _row(self) -> dict[str, int]:
        return {name: row for row, name in enumerate(self.ids.tolist())}


@dataclass(frozen=True, eq=False)
class Ranging:
    """The anchors that ranges can be used with."""

    anchors: Anchors
    offsets: np.ndarray  # m by which each one's ranges were too long in the survey; 0 without one


NO_RANGING = Ranging(Anchors(np.empty(0, str), np.empty((0, 3))), np.empty(0))
