"""Wheel odometry as it comes: with gaps, restarts and jumps."""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass

from csiloc_ros.measurements import Odometry
from csiloc_ros.models.motion.random_walk import unseen


@dataclass(frozen=True)
class RollingParameters:
    gap: float = 2.5  # usual periods without a message, from which the robot is taken to coast
    waits: float = 10.0  # s without a message, after which the wheels are given up
    parked: float = 30.0  # s instead, if they last showed a standstill: some robots then fall silent
    coasts: float = 2.0  # s over which the last velocity is forgotten
    slowest: float = 0.1  # m/s, of any robot's usual speed
    remembers: float = 10.0  # m over which that speed is averaged
    fastest: tuple[float, float] = (10.0, 5.0)  # m/s and rad/s; beyond these and a margin, the odometry has jumped
    margin: tuple[float, float] = (1.0, 0.5)  # m and rad


class Rolling:
    """Times are those of the path, which a late message does not turn back."""

    parameters = RollingParameters()

    def __init__(self) -> None:
        self.fault = ""  # what was wrong with the last message, or with the wait for the next
        self.lasts_until, self.pace = -math.inf, self.parameters.slowest
        self._last: Odometry | None = None
        self._heard = self._coasted_to = -math.inf
        self._velocity, self._period = 0j, 1.0  # the first, in the robot's frame

    @property
    def speed(self) -> float:
        """Its usual one, or what it now claims if that is more."""
        return max(self.pace, abs(self._velocity))

    def step(self, odometry: Odometry, t: float) -> tuple[complex, float]:
        """The shift, in the robot's frame before it, and the turn. What was coasted over does not count twice."""
        given, last, self.fault = self.parameters, self._last or odometry, ""
        if (seconds := odometry.t - last.t) < 0:
            return 0j, 0.0
        shift = complex(odometry.x - last.x, odometry.y - last.y) * cmath.rect(1, -last.yaw)
        turn, is_moving = math.remainder(odometry.yaw - last.yaw, math.tau), abs(shift) > 1e-4
        self._last, self._heard, self.lasts_until = odometry, t, t + (given.waits if is_moving else given.parked)
        if any(
            abs(step) > m + v * seconds for step, m, v in zip((shift, turn), given.margin, given.fastest, strict=True)
        ):
            self.fault = "it jumped"
            return 0j, 0.0
        if seconds > self._period / 2:
            self._velocity = shift * cmath.rect(is_moving / seconds, -turn / 2)
            self.pace += (max(abs(self._velocity), given.slowest) - self.pace) * min(abs(shift) / given.remembers, 1)
        self._period += (min(seconds, 2 * self._period + 1e-3) - self._period) / 4
        return shift * min(max((odometry.t - self._coasted_to) / (seconds + 1e-9), 0), 1), turn

    def silence(self, t: float) -> float:
        """The seconds since the last message, if they are a gap in which the robot was moving."""
        silent = t - self._heard
        return silent if self._velocity and silent > self.parameters.gap * max(self._period, 0.1) else 0.0

    def foresee(self, start: float, end: float) -> tuple[complex, float]:
        """The shift between two instants since the last message, and the variance by which it may be off."""
        (early, late), lasts = (max(t - self._heard, 0) for t in (start, end)), self.parameters.coasts
        pace = abs(self._velocity)
        shift = self._velocity * lasts * (math.exp(-early / lasts) - math.exp(-late / lasts))
        return shift, (unseen(late, pace) - unseen(early, pace)) * bool(self.silence(end))

    def coast(self, start: float, end: float) -> tuple[complex, float]:
        """The same, for the path to be extended by."""
        self._coasted_to, self.fault = end, "it has gaps"
        return self.foresee(start, end)
