"""Footfalls from an IMU that a walker carries."""

from __future__ import annotations

import cmath
import math

from csiloc_ros.measurements import Imu, Step

_SMOOTHING = 0.06  # s: passes the rhythm of walking and little above it
_SETTLING = 2.0  # s over which gravity is told from movement
_THRESHOLD = 0.5  # m/s² above gravity
_QUICKEST = 0.3  # s between steps
_WEINBERG = 0.4  # m per (m/s²)^(1/4), for an average adult


class StepDetector:
    """Causal: a step is reported as the peak of the acceleration passes.

    Its length follows Weinberg (2002), from the fourth root of the bounce. Its heading is that of the sensor's y axis
    (a phone's top edge), or is integrated from the gyroscope where the IMU gives no orientation.
    """

    def __init__(self) -> None:
        self._t = self._last_step = -math.inf
        self._smooth = self._peak = self._trough = self._integrated = 0.0
        self._gravity = [0.0, 0.0, 0.0]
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
        self._pointing = (1 - slow) * self._pointing + cmath.rect(1, self._heading(sample, elapsed, slow))
        self._peak, self._trough = max(self._peak, self._smooth), min(self._trough, self._smooth)
        if self._smooth > 0 or self._peak < _THRESHOLD:
            return None
        step = None
        if sample.t - self._last_step >= _QUICKEST:
            step = Step(sample.t, _WEINBERG * (self._peak - self._trough) ** 0.25, cmath.phase(self._pointing))
            self._last_step, self._pointing = sample.t, 0j
        self._peak = self._trough = 0.0
        return step

    def _heading(self, sample: Imu, elapsed: float, slow: float) -> float:
        if sample.orientation is not None:
            _, _, z, w = sample.orientation
            return 2 * math.atan2(z, w) + math.pi / 2  # the twist about the vertical, which tilting leaves alone
        self._gravity = [g + slow * (a - g) for g, a in zip(self._gravity, sample.acceleration, strict=True)]
        about_vertical = sum(g * rate for g, rate in zip(self._gravity, sample.angular_velocity, strict=True))
        self._integrated += about_vertical / (math.hypot(*self._gravity) or 1.0) * min(elapsed, 0.1)
        return self._integrated
