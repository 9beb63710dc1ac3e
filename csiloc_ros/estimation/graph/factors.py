"""What may be known of a path. Points are x + iy. A node is x, y and the heading bias, from odometry to map."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from csiloc_ros.estimation.graph.losses import GAUSSIAN, RANGE_LOSS, ROBUST, TRUSTING, Cauchy, Loss
from csiloc_ros.models.motion.kinematics import follow
from csiloc_ros.models.motion.path import Move
from csiloc_ros.models.sensors.ranges.geometry import OFFSET, RISE_SQUARED, SCALE, SIZE, Links, X, Y

_FALSE_CLOSURE = 4.0  # standard deviations
_WRONG_CORRIDOR = Cauchy(0.5)  # narrow, or a walk might be drawn into it


class PathPoints(NamedTuple):
    """Each is a node, and a short offset from it in the odometry's frame."""

    columns: np.ndarray  # (n, 3)
    offset: np.ndarray

    def beside(self, nodes: np.ndarray) -> np.ndarray:
        """Given their nodes as (3, n)."""
        return nodes[0] + 1j * nodes[1] + np.exp(1j * nodes[2]) * self.offset

    def at(self, values: np.ndarray) -> np.ndarray:
        """Given all unknowns."""
        return self.beside(values[self.columns.T])

    def take(self, which: np.ndarray) -> PathPoints:
        return PathPoints(self.columns[which], self.offset[which])

    @classmethod
    def joined(cls, parts: list[PathPoints]) -> PathPoints:
        return cls(*map(np.concatenate, zip(cls(np.empty((0, 3), int), np.empty(0, complex)), *parts, strict=True)))


def as_xy(points: np.ndarray) -> np.ndarray:
    return np.stack([points.real, points.imag], axis=-1)


def links_to(points: np.ndarray) -> Links:
    """Plain ranges to these points, from a receiver that is level with them."""
    ends, none = np.array([points, points]), np.zeros(len(points))
    return Links(ends, np.zeros(ends.shape), np.ones(ends.shape), none.astype(bool), none, none)


@dataclass(frozen=True, eq=False)
class Moves:
    """Odometry or steps, in their own metres. After both nodes come scale, drift, scale error of turns, and lever."""

    columns: np.ndarray
    move: Move  # of arrays
    turn: np.ndarray  # rad, with its sign
    position_sigma: np.ndarray
    heading_sigma: np.ndarray
    loss: Loss = TRUSTING

    def expected(self, bias: np.ndarray, calibration: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """How far each move leads from a node with this heading bias, and by how much the bias grows."""
        scale, drift, turn_error, lever_x, lever_y = calibration
        growth = drift * self.move.length + turn_error * self.turn
        return follow(0, scale * np.exp(1j * bias), lever_x + 1j * lever_y, growth, self.move)[0], growth

    def residuals(self, values: np.ndarray) -> np.ndarray:
        x, y, bias, next_x, next_y, next_bias, *calibration = values
        shift, growth = self.expected(bias, np.array(calibration))
        slip, veer = next_x - x + 1j * (next_y - y) - shift, next_bias - bias - growth
        return np.c_[as_xy(slip / (self.position_sigma * calibration[0])), veer / self.heading_sigma]


@dataclass(frozen=True, eq=False)
class LoopClosures:
    """Pairs of points that seem to be one place. In the odometry's metres, or shrinking the map would satisfy them."""

    ours: PathPoints
    theirs: PathPoints
    scales: np.ndarray  # (n, 2) columns: of the odometry at both ends
    sigma: np.ndarray
    inflation: float = 1.0  # that `sigma` has had as a rule, since neighbouring closures share their error

    @property
    def columns(self) -> np.ndarray:
        return np.c_[self.ours.columns, self.theirs.columns, self.scales]

    @property
    def loss(self) -> Cauchy:
        return Cauchy(_FALSE_CLOSURE / self.inflation)

    def residuals(self, values: np.ndarray) -> np.ndarray:
        apart = self.ours.beside(values[:3]) - self.theirs.beside(values[3:6])
        return as_xy(apart / (self.sigma * values[6:].mean(axis=0)))

    def take(self, which: np.ndarray) -> LoopClosures:
        ends = self.ours.take(which), self.theirs.take(which)
        return LoopClosures(*ends, self.scales[which], self.sigma[which], self.inflation)


@dataclass(frozen=True, eq=False)
class Positions:
    """Points whose place is known, by a mark or from an existing site."""

    ours: PathPoints
    known: np.ndarray
    sigma: np.ndarray
    loss: Loss = ROBUST

    @property
    def columns(self) -> np.ndarray:
        return self.ours.columns

    def residuals(self, values: np.ndarray) -> np.ndarray:
        return as_xy((self.ours.beside(values) - self.known) / self.sigma)


@dataclass(frozen=True, eq=False)
class FreeSpace:
    """Nodes lie where the floor plan is free."""

    columns: np.ndarray  # (n, 2)
    depth: Callable[[np.ndarray], np.ndarray]  # m from places (n, 2) to free space
    sigma: float
    loss: Loss = _WRONG_CORRIDOR

    def residuals(self, values: np.ndarray) -> np.ndarray:
        return self.depth(values.T)[:, None] / self.sigma


@dataclass(frozen=True, eq=False)
class Ranges:
    """After a tag's node come the anchor's x, y and what it adds to the square of `rise`; then offset and scale."""

    tags: PathPoints
    radio: np.ndarray  # columns
    rise: np.ndarray  # m from the tag up to the anchor, as far as that was given
    metres: np.ndarray
    sigma: float
    loss: Loss = RANGE_LOSS

    @property
    def columns(self) -> np.ndarray:
        return np.c_[self.tags.columns, self.radio]

    def residuals(self, values: np.ndarray) -> np.ndarray:
        x, y, squared, offset, scale = values[3:]
        tag, states = self.tags.beside(values[:3]), np.zeros((SIZE, len(x)))  # each about its own anchor
        states[[X, Y, RISE_SQUARED, OFFSET, SCALE]] = tag.real - x, tag.imag - y, self.rise**2 + squared, offset, scale
        return (self.metres[:, None] - links_to(np.zeros(1)).expected(states.T)[0]) / self.sigma

    def take(self, which: np.ndarray) -> Ranges:
        return Ranges(self.tags.take(which), self.radio[which], self.rise[which], self.metres[which], self.sigma)


@dataclass(frozen=True, eq=False)
class Priors:
    """An unknown, or the difference of two, is about `mean`."""

    columns: np.ndarray
    mean: np.ndarray | float
    sigma: np.ndarray | float
    is_angle: bool = False
    loss: Loss = GAUSSIAN

    def residuals(self, values: np.ndarray) -> np.ndarray:
        miss = values[0] - values[1:].sum(axis=0) - self.mean
        return ((np.remainder(miss + math.pi, math.tau) - math.pi if self.is_angle else miss) / self.sigma)[:, None]
