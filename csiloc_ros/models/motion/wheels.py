"""What a robot learns about its own odometry, and can keep for its next run."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from csiloc_ros.models.motion.odometry import WHEELS, OdometryModel

_AGEING = 0.1  # share of a stranger's uncertainty that returns between two runs: tyres, load and floors change


@dataclass(frozen=True)
class Wheels:
    scale: float  # metres driven for each that the odometry reports
    scale_sigma: float
    drift: float  # rad/m by which the robot bears left of what the odometry reports
    drift_sigma: float
    antenna_x: float  # m ahead of the point that the robot turns about
    antenna_y: float  # m to its left
    antenna_sigma: float

    @classmethod
    def of(cls, mean: np.ndarray, variance: np.ndarray) -> Wheels:
        """From the moments of scale, drift and the antenna's x and y."""
        (scale, drift, x, y), sigma = mean.tolist(), np.sqrt([*variance[:2], variance[2:].mean()]).tolist()
        return cls(scale, sigma[0], drift, sigma[1], x, y, sigma[2])

    def as_motion(self) -> OdometryModel:
        known = np.array([self.scale_sigma, self.drift_sigma, self.antenna_sigma])
        stranger = np.array([WHEELS.scale_sigma, WHEELS.drift_sigma, WHEELS.lever_sigma])
        stretch, drift, lever = np.minimum(np.hypot(known, _AGEING * stranger), stranger).tolist()
        usual = self.scale, self.drift, complex(self.antenna_x, self.antenna_y)
        return replace(WHEELS, scale_sigma=stretch, drift_sigma=drift, lever_sigma=lever, usual=usual)
