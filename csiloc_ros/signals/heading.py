"""Which way an IMU faces, however it is mounted."""

from __future__ import annotations

import math
from collections.abc import Sequence
from operator import mul

from csiloc_ros.measurements import Imu

_SETTLING = 2.0  # s over which gravity is told from movement
_STUCK = 1.0  # s for which an orientation may stay exactly the same
_UPRIGHT = 0.7  # the least cosine between the orientation's vertical and that of gravity
_OVERTURNED = 0.25  # cos² of half the tilt, below which a twist about the vertical means little


class Heading:
    """Follows the orientation while that is alive and agrees with gravity, and the gyroscope otherwise.

    It is a compass, with the heading of the sensor's y axis (a phone's top edge), only while z points upward.
    """

    def __init__(self) -> None:
        self.angle = 0.0
        self.is_compass = self.is_known = False
        self._gravity = [0.0, 0.0, 0.0]
        self._is_oriented = False
        self._orientation: tuple[float, float, float, float] | None = None
        self._unchanged = math.inf

    def push(self, sample: Imu, elapsed: float) -> None:
        slow = -math.expm1(-elapsed / _SETTLING)
        gravity = self._gravity = [g + slow * (a - g) for g, a in zip(self._gravity, sample.acceleration, strict=True)]
        before, now = self._orientation, sample.orientation
        self._orientation = now
        self._unchanged = 0.0 if before and now != before else self._unchanged + elapsed
        length = math.hypot(*gravity) or 1.0
        self._is_oriented = False
        if before and now and self._unchanged < _STUCK and sum(map(mul, _up(now), gravity)) > _UPRIGHT * length:
            self._follow(before, now)
            self._is_oriented = True
        else:
            rate = sum(g * rate for g, rate in zip(gravity, sample.angular_velocity, strict=True)) / length
            self.angle += rate * min(elapsed, 0.1)
            self.is_known |= bool(rate)

    @property
    def up(self) -> Sequence[float]:
        """In the sensor's frame, of any length. An orientation follows a tilt at once, and gravity only slowly."""
        return _up(self._orientation) if self._orientation and self._is_oriented else self._gravity

    def _follow(self, before: tuple[float, ...], now: tuple[float, ...]) -> None:
        (x, y, z, w), (a, b, c, d) = now, before
        if z**2 + w**2 > _OVERTURNED * (x**2 + y**2 + z**2 + w**2):
            self.angle, self.is_compass = 2 * math.atan2(z, w) + math.pi / 2, True  # tilting leaves this twist alone
        else:
            self.angle += 2 * math.atan2(z * d - w * c + y * a - x * b, w * d + x * a + y * b + z * c)
        self.is_known = True


def _up(orientation: tuple[float, ...]) -> tuple[float, float, float]:
    """The world's z, in the sensor's frame."""
    x, y, z, w = orientation
    scale = 2 / (w * w + z * z + x * x + y * y or 1.0)
    return scale * (x * z - w * y), scale * (y * z + w * x), scale * (w * w + z * z) - 1
