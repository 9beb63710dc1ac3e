"""What may be known of a path. Points are x + iy; a node is a point, and the turn from its odometry's frame."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np


class Spots(NamedTuple):
    """Places on a path: each is a node, and a short way from it by the odometry."""

    columns: np.ndarray  # (n, 3)
    way: np.ndarray

    def where(self, nodes: np.ndarray) -> np.ndarray:
        """Given their nodes as (3, n)."""
        return nodes[0] + 1j * nodes[1] + np.exp(1j * nodes[2]) * self.way

    def take(self, which: np.ndarray) -> Spots:
        return Spots(self.columns[which], self.way[which])

    @classmethod
    def joined(cls, parts: list[Spots]) -> Spots:
        return cls(*map(np.concatenate, zip(Spots(np.empty((0, 3), int), np.empty(0, complex)), *parts, strict=True)))


def _pairs(points: np.ndarray) -> np.ndarray:
    return np.c_[points.real, points.imag]


@dataclass(frozen=True, eq=False)
class Moves:
    """Wheels or steps from node to node. After both nodes come stretch, drift, the gain of turns, and the lever."""

    columns: np.ndarray
    shift: np.ndarray
    swing: np.ndarray
    length: np.ndarray
    turn: np.ndarray
    slip: np.ndarray  # m
    veer: np.ndarray  # rad
    tail: float = 10.0

    def residuals(self, values: np.ndarray) -> np.ndarray:
        x, y, turn, next_x, next_y, next_turn, stretch, drift, gain, lever_x, lever_y = values
        moved = (next_x - x + 1j * (next_y - y)) * np.exp(-0.5j * (turn + next_turn))
        slip = moved - stretch * self.shift - (lever_x + 1j * lever_y) * self.swing
        return np.c_[_pairs(slip / self.slip), (next_turn - turn - drift * self.length - gain * self.turn) / self.veer]

    def first(self, count: int) -> Moves:
        return Moves(*(column[:count] for column in list(vars(self).values())[:-1]))


@dataclass(frozen=True, eq=False)
class LoopClosures:
    """Pairs of spots that sound alike, or whose CSI has one shape."""

    ours: Spots
    theirs: Spots
    sigma: np.ndarray
    tail: float = 1.5
    repeats: float = 1.0  # by which `sigma` is widened, since neighbouring ties share their error

    @property
    def columns(self) -> np.ndarray:
        return np.c_[self.ours.columns, self.theirs.columns]

    def residuals(self, values: np.ndarray) -> np.ndarray:
        apart = self.ours.where(values[:3]) - self.theirs.where(values[3:])
        slack = self.sigma / self.repeats / 2  # alike is near, not the same: without this, ties would shrink a site
        return _pairs(apart * np.maximum(1 - slack / (abs(apart) + 1e-9), 0) / self.sigma)

    def take(self, which: np.ndarray) -> LoopClosures:
        return replace(self, ours=self.ours.take(which), theirs=self.theirs.take(which), sigma=self.sigma[which])


@dataclass(frozen=True, eq=False)
class Places:
    """Spots whose place is known, by a mark or from an existing site."""

    spots: Spots
    points: np.ndarray
    sigma: np.ndarray
    tail: float = 2.0

    @property
    def columns(self) -> np.ndarray:
        return self.spots.columns

    def residuals(self, values: np.ndarray) -> np.ndarray:
        return _pairs((self.spots.where(values) - self.points) / self.sigma)


@dataclass(frozen=True, eq=False)
class FreeSpace:
    """Nodes lie where the floor plan is free."""

    columns: np.ndarray  # (n, 2)
    depth: Callable[[np.ndarray], np.ndarray]  # m from places (n, 2) to free space
    sigma: float
    tail: float = 0.5  # short, or a walk might be drawn into the wrong corridor

    def residuals(self, values: np.ndarray) -> np.ndarray:
        return self.depth(values.T)[:, None] / self.sigma


@dataclass(frozen=True, eq=False)
class Ranges:
    """From spots to anchors: their x, y and the square of their height above the tag; then offset and scale."""

    spots: Spots
    radio: np.ndarray  # (n, 5) columns
    metres: np.ndarray
    sigma: float
    tail: float = 1.5

    @property
    def columns(self) -> np.ndarray:
        return np.c_[self.spots.columns, self.radio]

    def residuals(self, values: np.ndarray) -> np.ndarray:
        x, y, rise_squared, offset, scale = values[3:]
        level = abs(self.spots.where(values[:3]) - x - 1j * y) ** 2
        distance = np.sqrt(np.maximum(level + rise_squared, level / 4) + 1e-6)
        return ((self.metres - distance * (1 + scale) - offset) / self.sigma)[:, None]


@dataclass(frozen=True, eq=False)
class Priors:
    """An unknown, or the difference of two, is about `mean`."""

    columns: np.ndarray
    mean: np.ndarray | float
    sigma: np.ndarray | float
    is_angle: bool = False
    tail: float = math.inf

    def residuals(self, values: np.ndarray) -> np.ndarray:
        miss = values[0] - values[1:].sum(axis=0) - self.mean
        return ((np.remainder(miss + math.pi, math.tau) - math.pi if self.is_angle else miss) / self.sigma)[:, None]
