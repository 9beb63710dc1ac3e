"""Dead reckoning from the best source of motion at hand: wheels, a foot's path, steps, else the clock alone."""

from __future__ import annotations

import cmath
import math

from csiloc_ros.measurements import BodyState, Imu, Odometry
from csiloc_ros.models.motion.motion import Motion
from csiloc_ros.models.motion.odometry import FOOT, STEPS, STEPS_BY_COMPASS, WHEELS, OdometryModel
from csiloc_ros.models.motion.path import Path, Waypoint
from csiloc_ros.models.motion.random_walk import RANDOM_WALK
from csiloc_ros.signals.steps import StepDetector

_SILENT = 2.0  # s without a message, after which a source is taken to have failed
_PARKED = 30.0  # s instead, for odometry that last showed a standstill: some robots then stop sending it
_FEET_STILL = 20.0  # s without a step, after which the IMU is taken not to be on a walker
_COASTS = 5.0  # s for which an estimate keeps its course without any measurement
_ROLLS_ON = 0.25  # s
_FASTEST = 10.0  # m/s; beyond this and a metre, the odometry was reset


class DeadReckoning:
    def __init__(self, t: float = math.nan) -> None:
        self.motion: Motion = RANDOM_WALK
        self.wheels = WHEELS
        self.heading = 0.0
        self._path = Path(t)
        self._roll = self.now.since(self.now)  # the latest move
        self._steps = StepDetector()
        self._odometry: Odometry | None = None
        self._wheels_until = self._feet_until = self._imu_until = self._foot_until = self._rests_until = -math.inf
        self._foot = 0j

    @property
    def now(self) -> Waypoint:
        return self._path.end

    @property
    def rolls(self) -> bool:
        return self.motion is self.wheels

    def heading_at(self, t: float) -> complex:
        """As a unit vector."""
        return cmath.rect(1, cmath.phase(self.at(t).facing))

    def calibrate(self, wheels: OdometryModel) -> None:
        self.motion, self.wheels = wheels if self.rolls else self.motion, wheels

    def at(self, t: float) -> Waypoint:
        """Ahead of the path's end, the clock moves it on, and wheels roll on until their next message is due."""
        if t <= (now := self.now).t:
            return self._path.at(t)
        if self.motion is RANDOM_WALK and t > self._rests_until:
            return now._replace(point=now.point + min(t - now.t, _COASTS))
        if self.rolls and (roll := self._roll).duration:
            return now.after(roll, min(t - now.t, roll.duration, _ROLLS_ON) / roll.duration)
        return now

    def update(self, measurement: object, t: float) -> None:
        if math.isnan(self.now.t):
            self._path = Path(t)
        now, shift, heading = self.now, 0j, self.heading
        t = max(t, now.t)
        if isinstance(measurement, Odometry):
            shift, heading = self._rolled(measurement, t)
        elif isinstance(measurement, BodyState):
            shift, heading = self._worn(measurement, t)
        elif isinstance(measurement, Imu) and t > self._foot_until:
            shift, heading = self._walked(measurement, t)
        elif t == now.t:
            return
        walking = t < min(self._feet_until, self._imu_until)
        steps = STEPS_BY_COMPASS if self._steps.heading.is_compass else STEPS
        on_foot = FOOT if t < self._foot_until else steps if walking else RANDOM_WALK
        motion, rest = self.wheels if t < self._wheels_until else on_foot, (t - now.t) * (t < self._rests_until)
        if motion is self.motion is self.wheels and not isinstance(measurement, Odometry):
            return  # a waypoint here would claim that the robot had stood still
        if motion is RANDOM_WALK:
            shift, heading = complex(t - now.t - rest), 0.0
        elif motion is steps and rest:  # a phone that is handled is not walking
            shift = 0j
        turning = abs(math.remainder(heading - self.heading, math.tau)) if motion is self.motion else 0.0
        self.motion, self.heading = motion, heading
        facing = cmath.rect(1, heading)
        self._path.extend(
            Waypoint(t, now.point + shift, facing, now.length + abs(shift), now.turning + turning, now.rest + rest)
        )
        self._roll = self.now.since(now)

    def _rolled(self, odometry: Odometry, t: float) -> tuple[complex, float]:
        last = self._odometry or odometry
        if odometry.t < last.t:
            return 0j, self.heading
        shift = complex(odometry.x - last.x, odometry.y - last.y)
        self._odometry, self._wheels_until = odometry, t + (_SILENT if abs(shift) > 1e-4 else _PARKED)
        if not self.rolls or abs(shift) > 1 + _FASTEST * (odometry.t - last.t):
            return 0j, self.heading
        return shift * cmath.rect(1, self.heading - last.yaw), self.heading + odometry.yaw - last.yaw

    def _worn(self, state: BodyState, t: float) -> tuple[complex, float]:
        self._rests_until = t + _SILENT if state.is_at_rest else -math.inf
        if math.isnan(state.x) or t < self._wheels_until:
            return 0j, self.heading
        before, self._foot = (
            self._foot if t < self._foot_until else complex(state.x, state.y),
            complex(state.x, state.y),
        )
        shift, self._foot_until = self._foot - before, t + _SILENT
        return shift * (abs(shift) < _FASTEST), cmath.phase(shift) if abs(shift) > 0.2 else self.heading

    def _walked(self, sample: Imu, t: float) -> tuple[complex, float]:
        self._imu_until = t + _SILENT
        if t < self._wheels_until or (step := self._steps.push(sample)) is None:
            return 0j, self.heading
        self._feet_until = t + _FEET_STILL
        return cmath.rect(step.length, step.heading), step.heading
