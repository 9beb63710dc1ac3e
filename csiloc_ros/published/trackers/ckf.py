"""`ckf`: the constrained Kalman filter, whose gain includes the fix's own covariance (Chen et al., section 3.2)."""

from __future__ import annotations

import numpy as np

from csiloc_ros.measurements import Estimate
from csiloc_ros.published.trackers.kalman import Motion, on_both_axes
from csiloc_ros.published.trackers.pkf import PointKalman


class ConstrainedKalman(PointKalman):
    def _motion(self, dt: float) -> Motion:
        return on_both_axes([[1, dt], [0, 1]], [[dt**2 / 4, dt / 2], [dt / 2, 1]])  # eq. 1 with σ = 1 / Δt

    def _noise(self, fix: Estimate) -> np.ndarray:
        return super()._noise(fix) + fix.covariance  # R + Σ, eq. 13c
