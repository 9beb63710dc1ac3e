"""What every sensor model offers: how likely an observation is from each pose, and where to start looking."""

from __future__ import annotations

import cmath
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from csiloc_ros.measurements import UNKNOWN_YAW_VARIANCE, Estimate, Imu
from csiloc_ros.models.motion.path import Waypoint
from csiloc_ros.models.posterior import fix_from, normalised
from csiloc_ros.models.sensors.smooth import Smooth

YAW_WITHIN = 0.1  # rad by which the yaw at one candidate may be off


class Poses(NamedTuple):
    xy: np.ndarray  # (n, 2)
    yaw: np.ndarray
    floor: np.ndarray


class Candidates(NamedTuple):
    """Places at which to look for a lost receiver, each standing for a patch of `size` metres."""

    xy: np.ndarray
    floor: np.ndarray
    log_prior: np.ndarray
    log_likelihood: np.ndarray
    size: float
    yaw: np.ndarray | None = None  # at each, where the observation tells that too

    def fix(self, t: float) -> Estimate:
        fix = fix_from(t, self.xy, self.floor, log_weights := self.log_prior + self.log_likelihood, self.size)
        if self.yaw is None:
            return fix
        facing = complex(normalised(log_weights) @ np.exp(1j * self.yaw))
        variance = min(-2 * math.log(abs(facing) + 1e-9) + YAW_WITHIN**2, UNKNOWN_YAW_VARIANCE)
        return replace(fix, yaw=cmath.phase(facing), yaw_variance=variance)


class Prior(NamedTuple):
    """What a sensor is told of the track so far. By default there is none, and the observation stands alone."""

    is_tracking: bool = False
    centre: complex = 0j  # x + iy
    spread: float = math.inf  # m about it
    travelled: float = 0.0  # m
    is_indoors: bool = False  # as some likelihood has lately said
    is_outdoors: bool = False
    steadiness: float = 1.0  # of the receiver, as its motion's `Trust` has it
    floor: int | None = None
    has_odometry: bool = False
    lever: complex = 0j  # from the base to the point that is tracked, as it was told
    path: Callable[[float], Waypoint] = Waypoint  # dead-reckoned


class Posterior(NamedTuple):
    """Where the receiver is thought to have been, once a likelihood is in."""

    poses: Poses
    weights: np.ndarray
    log_likelihood: np.ndarray
    tempering: float  # the exponent that the likelihood was given: 1 for an observation whose error is wholly new


@dataclass(frozen=True, eq=False)
class Likelihood:
    """What one observation says about the pose at `t`, as logarithms."""

    t: float
    at: Callable[[Poses], np.ndarray]
    candidates: Callable[[], Candidates] | None = None  # none where it points to no place, as for a compass
    learn: Callable[[Posterior], None] | None = None  # lets the sensor calibrate itself
    off_map: Callable[[Poses], np.ndarray] | None = None  # in place of `at`, for a receiver that has left the map
    indoors: bool | None = None  # whether it shows the receiver to be in the mapped building, or clear of it
    smooth: Smooth | None = None  # the same as residuals, for a Kalman filter
    yaw_resolution: float = math.inf  # rad, if it tells the yaw even at a standstill
    refutes: bool = False  # whether the belief is to start again from its candidates


class Sensor(ABC):
    decorrelation = (1.0, 1.0)  # m of way, and s at a standstill, after which its error is a new one
    resolution = math.inf  # m: the error that no number of observations like the last would average away
    mismatch = 0.0  # share of its recent observations that fit nowhere on its map

    @abstractmethod
    def likelihood(self, observation: Any, prior: Prior) -> Likelihood | None:
        """None if the observation is of no use."""

    def hear(self, sample: Imu) -> None:  # noqa: B027
        """For one that must know the device's tilt."""

    def faults(self, t: float) -> dict[str, str]:
        """Which of its parts it now distrusts, and why."""
        return {}

    def contradicts(self, t: float) -> bool:
        """Whether it has held the pose until a moment ago, and now no longer fits it."""
        return False

    def locate(self, observation: Any) -> Estimate | None:
        """A fix from this observation alone."""
        if not (likelihood := self.likelihood(observation, Prior())) or not likelihood.candidates:
            return None
        return likelihood.candidates().fix(observation.t)
