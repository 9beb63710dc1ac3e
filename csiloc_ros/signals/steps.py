"""Footfalls from an IMU that a walker carries."""

from __future__ import annotations

import cmath
import math

from csiloc_ros.measurements import Imu, Step
from csiloc_ros.signals.heading import Heading

_SMOOTHING = 0.06  # s: passes the rhythm of walking and little above it
_SETTLING = 2.0  # s over which gravity is told from movement
_THRESHOLD = 0.5  # m/s² above gravity
_QUICKEST = 0.3  # s between steps
_WEINBERG = 0.4  # m per (m/s²)^(1/4), for an average adult


class StepDetector:
    """Causal: a step is reported as the peak of the acceleration passes.

    Its length follows Weinberg (2002), from the fourth root of the bounce. An IMU that cannot tell turns gives none.
    """

    def __init__(self) -> None:
        self._t = self._last_step = -math.inf
        self._smooth = self._peak = self._trough = 0.0
        self.heading = Heading()
        self._resting = 0.0  # the length of the acceleration, on average
        self._pointing = 0j  # summed over the current step, which cancels the sway

    def push(self, sample: Imu) -> Step | None:
        elapsed = sample.t - self._t
        if elapsed <= 0:
            return None
        self._t = sample.t
        quick, slow = -math.expm1(-elapsed / _SMOOTHING), -math.expm1(-elapsed / _SETTLING)
        length = math.hypot(*sample.acceleration)
        self._resting += slow * (length - self._resting)
        self._smooth += quick * (length - self._resting - self._smooth)
        self.heading.push(sample, elapsed)
        self._pointing = (1 - slow) * self._pointing + cmath.rect(self.heading.is_known, self.heading.angle)
        self._peak, self._trough = max(self._peak, self._smooth), min(self._trough, self._smooth)
        if self._smooth > 0 or self._peak < _THRESHOLD:
            return None
        step = None
        if sample.t - self._last_step >= _QUICKEST and self.heading.is_known:
            step = Step(sample.t, _WEINBERG * (self._peak - self._trough) ** 0.25, cmath.phase(self._pointing))
            self._last_step, self._pointing = sample.t, 0j
        self._peak = self._trough = 0.0
        return step
