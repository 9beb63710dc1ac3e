"""What a smooth sensor model offers besides: residuals and their Jacobian, which are all that a Kalman filter needs."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping
from typing import NamedTuple, Protocol

import numpy as np

from csiloc_ros.measurements import Estimate

ANCHORS_WITHIN = 0.03  # m to which antennas are ever placed


class Nuisance(NamedTuple):
    """An unknown of the sensor that the filter estimates beside the pose: a Gauss-Markov process about zero."""

    name: Hashable
    sigma: float
    distance: float = math.inf  # m of way over which it decorrelates
    time: float = math.inf  # s
    least: float = 0.0  # share of its variance, below which none is learned
    climbs: bool = False  # whether it wanders as the antenna's height does
    is_positive: bool = False


class Peak(NamedTuple):
    """Where a Kalman filter can start."""

    fix: Estimate
    nuisances: Mapping[Hashable, float]  # those that are not about zero


class Smooth(Protocol):
    """One observation's readings, in units of their noise."""

    nuisances: list[Nuisance]
    floor: int | None

    @property
    def within(self) -> float:
        """The metres than which no pose is surer, such as those to which the map itself is right."""

    @property
    def holds_until(self) -> float:
        """After which, if no more come, they no longer pin the pose down."""

    def linearise(self, pose: np.ndarray, nuisances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The innovations at (x, y, cos yaw, sin yaw), and the readings' Jacobian by that pose and the nuisances."""

    def as_gaussian(
        self, innovations: np.ndarray, variances: np.ndarray, weights: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each weighted mode, from what it foresees: the innovations and noise variances of a Gaussian that
        stands in for the errors' true distribution, and the log-likelihood that this leaves out."""

    def reach(self, point: complex) -> float:
        """The metres around a point within which the readings are about linear."""

    def log_prior(self, xy: np.ndarray) -> np.ndarray:
        """What the sensor holds against each place for every second there, whatever it reads."""

    def sole_peak(self, pose: Estimate) -> Peak | None:
        """If the readings leave just one. The pose chooses between mirror images."""

    def rival(self, pose: Estimate, nuisances: Mapping[Hashable, float]) -> Peak | None:
        """If the readings keep pointing elsewhere."""
