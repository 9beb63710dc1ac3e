"""Motion that nothing measures. The path then runs along x at 1 m/s, so that the course is the velocity."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from csiloc_ros.models.motion.kinematics import COURSE, DRIFT, FACING, IN_POSITION, POSITION, SIZE, as_state, linearised
from csiloc_ros.models.motion.motion import Modes, States, Trust, any_heading, noise
from csiloc_ros.models.motion.path import Move


@dataclass(frozen=True)
class RandomWalk:
    """A particle keeps its velocity until, now and then, it takes another. The IMM's modes have white acceleration."""

    trust: Trust = Trust(averaging=0.2, inflation=1.5, leaves_map=0.0)  # noqa: RUF009
    slowest: float = 0.15  # m/s
    fastest: float = 1.6  # m/s
    course_lasts: float = 15.0  # s
    veer: float = 0.15  # rad per √s
    creep: float = 0.1  # m per √s
    agility: tuple[float, ...] = (1e-4, 3e-3, 0.1, 3.0)  # m²/s³ for each mode: from standing to a drone
    mode_lasts: float = 2.5  # s
    swerve: float = 0.04  # rad²/s³ for each √(m²/s³) of that
    bend_lasts: float = 3.0  # s
    swivel: float = 0.05  # rad²/s, of a body whose turns only its tags can tell

    scale_prior: ClassVar = 0.0, math.inf

    @cached_property
    def modes(self) -> Modes:
        each = np.ones(len(self.agility))
        return Modes(self.mode_lasts * each, each / each.sum(), 0 * each, climbs=True)

    def draw(self, states: States, which: np.ndarray, rng: np.random.Generator) -> None:
        speed = np.exp(rng.uniform(math.log(self.slowest), math.log(self.fastest), len(which)))
        states.course[which] = any_heading(len(which), rng) * speed
        states.drift[which] = states.lever[which] = states.mode[which] = 0

    def sample(self, states: States, move: Move, rng: np.random.Generator) -> float:
        count, root = len(states.position), math.sqrt(move.busy)
        self.draw(states, np.flatnonzero(rng.random(count) < -math.expm1(-move.busy / self.course_lasts)), rng)
        states.course = states.course * np.exp(1j * self.veer * root * rng.standard_normal(count))
        states.position = states.position + states.course * move.shift
        states.position += noise(count, rng) * math.sqrt(self.creep**2 * move.busy + move.unseen)
        return 1.0

    def prior(self) -> tuple[np.ndarray, np.ndarray]:
        return np.zeros(SIZE), as_state(0, (1 + 1j) / 2, (1 + 1j) * self.fastest**2, 0, self.swerve**2)

    def linearise(self, state: np.ndarray, move: Move) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        (state, jacobian), seconds = linearised(state, move), move.length
        jacobian[DRIFT, DRIFT] = math.exp(-seconds / self.bend_lasts)
        state[DRIFT] *= jacobian[DRIFT, DRIFT]
        return state, jacobian, self._spectra @ (seconds, seconds**2 / 2, seconds**3 / 3) + move.unseen * IN_POSITION

    @cached_property
    def _spectra(self) -> np.ndarray:
        """The process noise that goes with t, t²/2 and t³/3."""
        terms, agility = np.zeros((3, len(self.agility), SIZE, SIZE)), np.multiply.outer(self.agility, np.eye(2))
        terms[0, :, COURSE, COURSE] = terms[2, :, POSITION, POSITION] = agility
        terms[1, :, POSITION, COURSE] = terms[1, :, COURSE, POSITION] = agility
        terms[0, :, DRIFT, DRIFT] = self.swerve * np.sqrt(self.agility)
        terms[0, :, FACING, FACING] = self.swivel * np.eye(2)
        return np.moveaxis(terms, 0, -1).copy()


RANDOM_WALK = RandomWalk()
_STROLL = 0.5  # m/s
_SWERVES = 4.0  # s in which a receiver's velocity can change by as much as it is


def unseen(seconds: float, pace: float = _STROLL) -> float:
    """The variance of where a receiver gets to unobserved: at first by accelerating, and at last by diffusion."""
    ballistic = max(pace, _STROLL / 2) * seconds * seconds / math.hypot(seconds, _SWERVES)
    return ballistic**2 / (1 + seconds / RANDOM_WALK.course_lasts)
