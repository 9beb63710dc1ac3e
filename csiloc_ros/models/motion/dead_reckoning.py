"""Dead reckoning from the best source of motion at hand: wheels, a foot's path, steps, else the clock alone."""

from __future__ import annotations

import cmath
import math

from csiloc_ros.measurements import BodyState, Imu, Odometry
from csiloc_ros.models.motion.motion import Motion
from csiloc_ros.models.motion.odometry import FOOT, STEPS, STEPS_BY_COMPASS, WHEELS, OdometryModel
from csiloc_ros.models.motion.path import Path, Waypoint
from csiloc_ros.models.motion.random_walk import RANDOM_WALK, unseen
from csiloc_ros.models.motion.rolling import Rolling
from csiloc_ros.signals.steps import StepDetector

_SILENT = 2.0  # s without a message, after which a source is taken to have failed
_FEET_STILL = 20.0  # s without a step, after which the IMU is taken not to be on a walker
_COASTS = 5.0  # s for which an estimate keeps its course without any measurement
_WALKING = 1.0  # m/s
_LONGEST_STRIDE = 10.0  # m; beyond it, a foot's path was reset


class DeadReckoning:
    def __init__(self, t: float = math.nan, wheels: OdometryModel = WHEELS) -> None:
        self.motion: Motion = RANDOM_WALK
        self.wheels = wheels
        self.heading = 0.0
        self._path = Path(t)
        self.rolling = Rolling()
        self._steps = StepDetector()
        self._feet_until = self._imu_until = self._foot_until = self._rests_until = -math.inf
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
        """Ahead of the path's end, the clock moves it on, or the wheels' last velocity does."""
        if t <= (now := self.now).t:
            return self._path.at(t)
        if self.rolls:
            shift, variance = self.rolling.foresee(now.t, t)
        elif self.motion is RANDOM_WALK and t > self._rests_until:
            shift, variance = complex(min(t - now.t, _COASTS)), unseen(t - now.t)
        else:
            shift, variance = 0j, unseen(t - now.t) * (t - now.t > _SILENT and t > self._rests_until)
        return now._replace(point=now.point + shift * now.facing, unseen=now.unseen + variance)

    def update(self, measurement: object, t: float) -> None:
        if math.isnan(self.now.t):
            self._path = Path(t)
        now, shift, heading, variance = self.now, 0j, self.heading, 0.0
        t = max(t, now.t)
        if isinstance(measurement, Odometry):
            shift, turn = self.rolling.step(measurement, t)
            shift, heading = shift * now.facing * self.rolls, heading + turn * self.rolls
        elif t < self.rolling.lasts_until:
            if not self.rolling.silence(t) or t == now.t:
                return  # a waypoint here would claim that the robot had stood still
            shift, variance = self.rolling.coast(now.t, t)
            shift *= now.facing
        elif isinstance(measurement, BodyState):
            shift, heading = self._worn(measurement, t)
        elif isinstance(measurement, Imu) and t > self._foot_until:
            shift, heading = self._walked(measurement, t)
        elif t == now.t:
            return
        motion, rest = self._source(t), (t - now.t) * (t < self._rests_until)
        if motion is RANDOM_WALK:
            busy = t - now.t - rest
            shift, heading, variance = complex(min(busy, _COASTS)), 0.0, unseen(busy) * (busy > _COASTS)
        elif rest and (motion is STEPS or motion is STEPS_BY_COMPASS):  # a phone that is handled is not walking
            shift = 0j
        turning = abs(math.remainder(heading - self.heading, math.tau)) if motion is self.motion else 0.0
        self.motion, self.heading = motion, heading
        sums = now.length + abs(shift), now.turning + turning, now.rest + rest, now.unseen + variance
        briskness = now.briskness + (self.rolling.speed if self.rolls else _WALKING) ** 2 * (t - now.t - rest)
        self._path.extend(Waypoint(t, now.point + shift, cmath.rect(1, heading), *sums, briskness))

    def _source(self, t: float) -> Motion:
        if t < self.rolling.lasts_until:
            return self.wheels
        if t < self._foot_until:
            return FOOT
        if t < min(self._feet_until, self._imu_until):
            return STEPS_BY_COMPASS if self._steps.heading.is_compass else STEPS
        return RANDOM_WALK

    def _worn(self, state: BodyState, t: float) -> tuple[complex, float]:
        self._rests_until = t + _SILENT if state.is_at_rest else -math.inf
        if math.isnan(state.x):
            return 0j, self.heading
        before, self._foot = (
            self._foot if t < self._foot_until else complex(state.x, state.y),
            complex(state.x, state.y),
        )
        shift, self._foot_until = self._foot - before, t + _SILENT
        return shift * (abs(shift) < _LONGEST_STRIDE), cmath.phase(shift) if abs(shift) > 0.2 else self.heading

    def _walked(self, sample: Imu, t: float) -> tuple[complex, float]:
        self._imu_until = t + _SILENT
        if (step := self._steps.push(sample)) is None:
            return 0j, self.heading
        self._feet_until = t + _FEET_STILL
        return cmath.rect(step.length, step.heading), step.heading
