"""One dead-reckoned path, from the best source of motion at hand: wheels, else steps, else the clock alone."""

from __future__ import annotations

import cmath
import math
from bisect import bisect_left
from collections import deque
from typing import NamedTuple

from csiloc_ros.measurements import Imu, Odometry
from csiloc_ros.signals.steps import StepDetector
from csiloc_ros.tracking.default import motion
from csiloc_ros.tracking.default.motion import Motion, Move

_WHEELS_SILENT = 2.0  # s without odometry, after which it is taken to have stopped
_FEET_STILL = 20.0  # s without a step, after which the IMU is taken not to be on a walker
_MEMORY = 10.0  # s of the path that are kept, for measurements that describe the past
_FASTEST = 10.0  # m/s; beyond this and a metre, the odometry was reset


class Waypoint(NamedTuple):
    t: float
    point: complex
    length: float  # the whole way here
    turning: float

    def since(self, earlier: Waypoint) -> Move:
        return Move(
            self.point - earlier.point, self.length - earlier.length, self.turning - earlier.turning, self.t - earlier.t
        )


class DeadReckoning:
    """With no source, the path runs along x at 1 m/s, so that a particle's turn and stretch are course and speed."""

    def __init__(self, t: float) -> None:
        self.motion: Motion = motion.UNMEASURED
        self.heading = 0.0
        self._path = deque([Waypoint(t, 0j, 0.0, 0.0)])
        self._steps = StepDetector()
        self._odometry: Odometry | None = None
        self._stepped = self._sensed = -math.inf

    @property
    def now(self) -> Waypoint:
        return self._path[-1]

    def source_at(self, t: float) -> Motion:
        if self._odometry is not None and t - self._odometry.t < _WHEELS_SILENT:
            return motion.WHEELS
        if t - self._stepped < _FEET_STILL and t - self._sensed < _WHEELS_SILENT:
            return motion.STEPS
        return motion.UNMEASURED

    def update(self, measurement: object, t: float) -> None:
        shift, heading = 0j, self.heading
        if isinstance(measurement, Odometry):
            shift, heading = self._rolled(measurement)
        elif isinstance(measurement, Imu):
            self._sensed = t
            if (step := self._steps.push(measurement)) is not None:
                self._stepped = t
                if self.source_at(t) is motion.STEPS:
                    shift, heading = cmath.rect(step.length, step.heading), step.heading
        source, now = self.source_at(t), self.now
        t = max(t, now.t)
        if source is motion.UNMEASURED:
            shift, heading = complex(t - now.t), 0.0
        turning = abs(math.remainder(heading - self.heading, math.tau)) if source is self.motion else 0.0
        self.motion, self.heading = source, heading
        self._path.append(Waypoint(t, now.point + shift, now.length + abs(shift), now.turning + turning))
        while len(self._path) > 2 and (self._path[1].t < t - _MEMORY or len(self._path) > 10_000):
            self._path.popleft()

    def point_at(self, t: float) -> complex:
        """Where the path was at `t`; ahead of the last measurement, only the clock moves it on."""
        if t >= self.now.t:
            return self.now.point + (min(t - self.now.t, _MEMORY) if self.motion is motion.UNMEASURED else 0)
        later = bisect_left(self._path, t, key=lambda waypoint: waypoint.t)
        if later == 0:
            return self._path[0].point
        before, after = self._path[later - 1], self._path[later]
        return before.point + (after.point - before.point) * (t - before.t) / (after.t - before.t)

    def _rolled(self, odometry: Odometry) -> tuple[complex, float]:
        last = self._odometry
        if last is not None and odometry.t < last.t:
            return 0j, self.heading
        self._odometry = odometry
        if last is None or self.motion is not motion.WHEELS:
            return 0j, self.heading
        shift = complex(odometry.x - last.x, odometry.y - last.y)
        if abs(shift) > 1 + _FASTEST * (odometry.t - last.t):
            return 0j, self.heading
        return shift * cmath.rect(1, self.heading - last.yaw), self.heading + odometry.yaw - last.yaw
