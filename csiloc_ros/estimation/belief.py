"""What every filter offers the tracker, and the Gaussian by which each sums itself up."""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from csiloc_ros.estimation.particles import Particles
from csiloc_ros.measurements import UNKNOWN_YAW_VARIANCE, Estimate
from csiloc_ros.models.motion.dead_reckoning import DeadReckoning
from csiloc_ros.models.motion.kinematics import COURSE, DRIFT, FACING, LEVER, POSITION, linearised, points_of
from csiloc_ros.models.motion.motion import Motion
from csiloc_ros.models.motion.odometry import WHEELS
from csiloc_ros.models.motion.path import Move
from csiloc_ros.models.motion.stairs import Stairs
from csiloc_ros.models.motion.wheels import Wheels
from csiloc_ros.models.sensors.floor_plan import FloorPlanModel
from csiloc_ros.models.sensors.sensor import Likelihood

_HEADING_KNOWN, _HEADING_GUESSED = 0.1, 0.7  # rad²
_TESTED = 0.9  # share of the doubt about the wheels' drift that may be left


@dataclass
class World:
    """What every filter of one tracker works with."""

    floors: np.ndarray
    floor_plan: FloorPlanModel
    stairs: Stairs
    reckoning: DeadReckoning
    particles: int
    rng: np.random.Generator
    resolution: float = 0.0  # m, of the sharpest sensor that was heard lately


class Gaussian(NamedTuple):
    """Over the state of `kinematics`."""

    mean: np.ndarray
    covariance: np.ndarray
    floor: int
    adrift: float = 0.0  # s for which its motion errs by the usual speed, on average over the modes

    def estimate(self, t: float, since: Move, heading: float) -> Estimate:
        """After a further move, at whose end the path has this heading."""
        (state, jacobian), (_, facing, course, _) = linearised(self.mean, since), points_of(self.mean)
        unseen = since.unseen + self.adrift * since.briskness
        covariance = jacobian[POSITION] @ self.covariance @ jacobian[POSITION].T + max(unseen, 0) * np.eye(2)
        yaw = math.remainder(cmath.phase(facing or course) + heading, math.tau)
        x, y = state[POSITION].tolist()
        return Estimate(t, x, y, (covariance + covariance.T) / 2, yaw, self.yaw_variance, self.floor)

    @property
    def yaw_variance(self) -> float:
        """Of the wrapped normal whose mean vector is as short. Where nothing has told the facing, it is the course."""
        part = FACING if self.mean[FACING].any() else COURSE
        ratio = self.covariance[part, part].trace() / (self.mean[part] @ self.mean[part] + 1e-12)
        return min(math.log1p(ratio) + 1e-6, UNKNOWN_YAW_VARIANCE)

    @property
    def has_heading(self) -> bool:
        return self.yaw_variance < _HEADING_KNOWN

    @property
    def has_rough_heading(self) -> bool:
        return self.yaw_variance < _HEADING_GUESSED

    @property
    def wheels(self) -> Wheels | None:
        """None until the odometry has been put to the test."""
        (_, _, course, lever), sigma = points_of(self.mean), np.sqrt(self.covariance.diagonal().clip(0)).tolist()
        if not self.has_heading or sigma[DRIFT] > _TESTED * WHEELS.drift_sigma:
            return None
        scale_sigma = math.sqrt(max(self.mean[COURSE] @ self.covariance[COURSE, COURSE] @ self.mean[COURSE], 0))
        drift = float(self.mean[DRIFT]), sigma[DRIFT]
        return Wheels(abs(course), scale_sigma / abs(course), *drift, lever.real, lever.imag, max(sigma[LEVER]))


class Belief(Protocol):
    @property
    def gaussian(self) -> Gaussian: ...

    @property
    def extent(self) -> tuple[complex, float]:
        """The mean position, and the root mean square of the distances from it."""

    @property
    def floor(self) -> int: ...

    @property
    def is_refuted(self) -> bool:
        """Whether it must start afresh, since the radios point elsewhere and it cannot follow them."""

    def way(self, move: Move) -> float:
        """The metres that were travelled on this move."""

    @property
    def particles(self) -> Particles | None: ...

    @property
    def off_map(self) -> float:
        """The chance that the receiver has left the surveyed ground."""

    @property
    def failure(self) -> float:
        """The chance that the source of motion has failed."""

    def suits(self, likelihood: Likelihood) -> bool:
        """If not, it must give way to particles."""

    def predict(self, move: Move, motion: Motion, heeds_walls: bool) -> None: ...

    def correct(self, likelihood: Likelihood, tempering: float, since: Move) -> Belief:
        """By a likelihood of the pose after `since`. Gives itself, or the filter that suits the posterior better."""

    def restart_motion(self) -> None:
        """Its source has changed, so what was learned about the old one is void."""

    def mount(self, lever: complex, sigma: float) -> None:
        """Forget what was learned of the lever alone."""
