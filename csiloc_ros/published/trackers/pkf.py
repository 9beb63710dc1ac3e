"""`pkf`: the point Kalman filter, a stationary model on the fix's mean (Chen et al., section 4.2)."""

from __future__ import annotations

import numpy as np

from csiloc_ros.measurements import Estimate
from csiloc_ros.published.trackers.fix_filter import FixFilter
from csiloc_ros.published.trackers.kalman import Motion, on_both_axes

_TOP_SPEED = 2.0  # m/s
_FIX_SIGMA = 3.0  # m: the paper's for the first fix. It gives no R, so this serves for the later ones too


class PointKalman(FixFilter):
    _PAPERS_LOCATOR = "bsl"

    def _motion(self, dt: float) -> Motion:
        return on_both_axes([[1]], [[(_TOP_SPEED * dt) ** 2]])

    def _noise(self, fix: Estimate) -> np.ndarray:
        return self._first_covariance(fix)

    def _first_covariance(self, fix: Estimate) -> np.ndarray:
        return np.eye(2) * (self._settings.fix_sigma or _FIX_SIGMA) ** 2
