"""`mlkf`: the maximum likelihood Kalman filter (Sensors 2020, 20, 2854, section 4.3)."""

from __future__ import annotations

import numpy as np

from csiloc_ros.measurements import Estimate
from csiloc_ros.published.trackers.fix_filter import FixFilter
from csiloc_ros.published.trackers.kalman import Motion, on_both_axes

_POSITION_NOISE, _VELOCITY_NOISE = 1e-4, 2.5e-4  # variances, per step of 1 s


class MaximumLikelihoodKalman(FixFilter):
    _PAPERS_LOCATOR = "ucpd"

    def _motion(self, dt: float) -> Motion:
        return on_both_axes([[1, dt], [0, 1]], np.diag([_POSITION_NOISE, _VELOCITY_NOISE]) * dt)  # eq. 21

    def _noise(self, fix: Estimate) -> np.ndarray:
        return fix.covariance  # eq. 18 is the information form of a Kalman update with R = Č⁻¹
