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

    def as_prior(self) -> OdometryModel:
        known = np.array([self.scale_sigma, self.drift_sigma, self.antenna_sigma])
        stranger = np.array([WHEELS.scale_sigma, WHEELS.drift_sigma, WHEELS.lever_sigma])
        scale, drift, lever = np.minimum(np.hypot(known, _AGEING * stranger), stranger).tolist()
        model = replace(WHEELS, scale=self.scale, drift=self.drift, lever=complex(self.antenna_x, self.antenna_y))
        return replace(model, scale_sigma=scale, drift_sigma=drift, lever_sigma=lever)
