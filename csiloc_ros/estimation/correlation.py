"""A radio's errors repeat until the receiver has moved, or the world has. So standing still shrinks no ellipse."""

from __future__ import annotations

import math

from csiloc_ros.models.sensors.sensor import Sensor

_LATELY = 8.0  # s
_SECOND_OPINION = 1.5  # the least averaging for a sensor that is coarser than another: it should steady, not steer


class Correlation:
    def __init__(self) -> None:
        self._last: dict[Sensor, tuple[float, float]] = {}  # when each was heard, and at what mileage
        self._resolutions: dict[Sensor, tuple[float, float]] = {}
        self.resolution = 0.0  # m, of the sharpest sensor that was heard lately

    def tempering(self, sensor: Sensor, t: float, travelled: float, averaging: float) -> float:
        """The exponent for its next likelihood: the share of its error that is new."""
        (then, mileage), (distance, time) = self._last.get(sensor, (-math.inf, 0.0)), sensor.decorrelation
        self._last[sensor] = t, travelled
        if math.isfinite(sensor.resolution):
            self._resolutions[sensor] = t, sensor.resolution
            self.resolution = min(metres for when, metres in self._resolutions.values() if t - when < _LATELY)
        if sensor.resolution > self.resolution:
            averaging = max(averaging, _SECOND_OPINION)
        return -math.expm1(-(max(t - then, 0) / time + (travelled - mileage) / distance) / averaging)
