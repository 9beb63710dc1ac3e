"""Motion that nothing measures. The path then runs along x at 1 m/s, so that the course is the velocity."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from csiloc_ros.models.motion.kinematics import COURSE, DRIFT, FACING, POSITION, SIZE, as_state, linearised
from csiloc_ros.models.motion.motion import States, Trust, any_heading, noise
from csiloc_ros.models.motion.path import Move


@dataclass(frozen=True)
class RandomWalk:
    """A particle keeps its velocity until, now and then, it takes another. The IMM's modes have white acceleration."""

    trust: Trust = Trust(averaging=0.2, inflation=1.5, leaves_map=0.0, mode_lasts=2.5)  # noqa: RUF009
    slowest: float = 0.15  # m/s
    fastest: float = 1.6  # m/s
    course_lasts: float = 15.0  # s
    veer: float = 0.15  # rad per √s
    creep: float = 0.1  # m per √s
    agility: tuple[float, ...] = (1e-4, 3e-3, 0.1, 3.0)  # m²/s³ for each mode: from standing to a drone
    swerve: float = 0.1  # rad²/s³ for each √(m²/s³) of that
    bend_lasts: float = 3.0  # s
    swivel: float = 0.05  # rad²/s, of a body whose turns only its tags can tell
    climbing: float = 0.1  # s²: turns agility into the m²/s by which the height wanders

    @cached_property
    def climb(self) -> np.ndarray:
        return self.climbing * np.array(self.agility)

    def draw(self, states: States, which: np.ndarray, rng: np.random.Generator) -> None:
        speed = np.exp(rng.uniform(math.log(self.slowest), math.log(self.fastest), len(which)))
        states.course[which] = any_heading(len(which), rng) * speed
        states.drift[which] = states.lever[which] = 0

    def sample(self, states: States, move: Move, rng: np.random.Generator) -> None:
        count, root = len(states.position), math.sqrt(move.busy)
        self.draw(states, np.flatnonzero(rng.random(count) < -math.expm1(-move.busy / self.course_lasts)), rng)
        states.course = states.course * np.exp(1j * self.veer * root * rng.standard_normal(count))
        straight = min(1, math.sqrt(self.course_lasts / (move.length + 1e-9)))  # over a long silence, the way winds
        states.position = states.position + states.course * (move.shift * straight)
        states.position += noise(count, rng) * (self.creep * root)

    def prior(self) -> tuple[np.ndarray, np.ndarray]:
        return np.zeros(SIZE), as_state(0, (1 + 1j) / 2, (1 + 1j) * self.fastest**2, 0, self.swerve**2)

    def linearise(self, state: np.ndarray, move: Move) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        (state, jacobian), seconds = linearised(state, move), move.busy
        jacobian[DRIFT, DRIFT] = math.exp(-seconds / self.bend_lasts)
        state[DRIFT] *= jacobian[DRIFT, DRIFT]
        return state, jacobian, self._spectra @ (seconds, seconds**2 / 2, seconds**3 / 3)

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
