"""Whether a pose is fit to steer by."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from csiloc_ros.measurements import Estimate

SEARCHING, TRACKING, LOST = "searching", "tracking", "lost"
_HEADING = 0.25  # rad: the standard deviation that tracking begins at
_HYSTERESIS = 1.5  # times the limits, at which it ends


@dataclass
class Status:
    """`lost` is `searching` for one that has been `tracking` before."""

    sigma: float  # m: the limit for the position
    state: str = SEARCHING
    missing: str = "no measurement has told a position"

    def update(self, pose: Estimate, is_contradicted: bool = False) -> None:
        slack = _HYSTERESIS if self.state == TRACKING else 1.0
        wants = {
            "the laser no longer fits the floor plan": is_contradicted,
            "the position is unsure": np.linalg.eigvalsh(pose.covariance)[-1] > (slack * self.sigma) ** 2,
            "the heading is unknown; drive a few metres, or give an initial pose": (
                math.sqrt(pose.yaw_variance) > slack * _HEADING
            ),
        }
        self.missing = ", and ".join(what for what, holds in wants.items() if holds)
        self.state = TRACKING if not self.missing else SEARCHING if self.state == SEARCHING else LOST
