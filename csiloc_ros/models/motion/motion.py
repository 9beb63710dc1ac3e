"""What every motion model offers: samples for particles, and a linearisation for Kalman filters."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from csiloc_ros.models.motion.kinematics import COURSE, DRIFT, LEVER, POSITION
from csiloc_ros.models.motion.path import Move

# What a guess leaves open, as errors in its own frame: there the same Jacobian serves all guesses (Barrau, 2017).
OPEN = np.r_[POSITION, COURSE, LEVER, DRIFT]
AHEAD, ASIDE, SCALE, HEADING, *ARM, BEND = range(len(OPEN))


@dataclass(eq=False)
class States:
    """Many guesses at the state of `kinematics`. Each is the mean of a Gaussian; the last axis counts them."""

    position: np.ndarray
    course: np.ndarray
    lever: np.ndarray
    north: np.ndarray  # the course that a compass comes back to
    drift: np.ndarray
    covariance: np.ndarray  # (OPEN, OPEN, n)
    mode: np.ndarray  # among the motion's `Modes`


@dataclass(frozen=True)
class Trust:
    """How far a filter may lean on one source of motion."""

    averaging: float  # decorrelation lengths of a sensor over which this motion is steady enough to average its errors
    inflation: float  # of the particles' covariance: the less averaging, the more often one error is counted as news
    leaves_map: float  # chance for each independent observation; none where there is nothing to coast on
    steadiness: float = 1.0  # factor on the belief that the receiver's offset stays: a walker's hand and body change it


class Modes(NamedTuple):
    """The ways in which a motion may go on, as a Markov chain."""

    lasts: np.ndarray  # s for which each stays the right one
    chances: np.ndarray  # of being the next
    adrift: np.ndarray  # where the source of motion has failed, the s for which it errs by the usual speed; else 0
    climbs: bool = False  # whether the antenna's height may change

    @property
    def fails(self) -> np.ndarray:
        return self.adrift > 0


class Motion(Protocol):
    @property
    def trust(self) -> Trust: ...

    @property
    def modes(self) -> Modes: ...

    @property
    def scale_prior(self) -> tuple[float, float]:
        """The mean and deviation of the course's length."""

    def draw(self, states: States, which: np.ndarray, rng: np.random.Generator) -> None:
        """From the prior, all but the position of the states at these indices."""

    def sample(self, states: States, move: Move, rng: np.random.Generator) -> np.ndarray | float:
        """Move each state, with noise. Gives the importance weights."""

    def prior(self) -> tuple[np.ndarray, np.ndarray]:
        """The state's mean and variances, but for the position."""

    def linearise(self, state: np.ndarray, move: Move) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The state after a move, its Jacobian, and the process noise of each of the IMM's modes."""


def any_heading(count: int, rng: np.random.Generator) -> np.ndarray:
    return np.exp(1j * rng.uniform(0, math.tau, count))


def noise(count: int, rng: np.random.Generator) -> np.ndarray:
    """Points with a standard normal x and y."""
    return rng.standard_normal(2 * count).view(complex)
