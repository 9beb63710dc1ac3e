"""The Bayes filter's loop: predict along the dead-reckoned path, and correct by each sensor's likelihood."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from csiloc_ros.estimation.belief import Belief, World
from csiloc_ros.estimation.clocks import LATEST, Clocks
from csiloc_ros.estimation.correlation import Correlation
from csiloc_ros.estimation.health import Health
from csiloc_ros.estimation.locator import as_reported
from csiloc_ros.estimation.particle_filter import ParticleFilter
from csiloc_ros.estimation.recovery import drawn_around, drawn_like
from csiloc_ros.estimation.windowing import Windower
from csiloc_ros.kinds import KINDS, kind_for
from csiloc_ros.maps.site import Site
from csiloc_ros.measurements import RADIO, Estimate, Imu, Measurement, Observation
from csiloc_ros.models.motion.dead_reckoning import DeadReckoning
from csiloc_ros.models.motion.kinematics import as_xy
from csiloc_ros.models.motion.path import Move
from csiloc_ros.models.motion.stairs import Stairs
from csiloc_ros.models.motion.wheels import Wheels
from csiloc_ros.models.sensors.floor_plan import FloorPlanModel
from csiloc_ros.models.sensors.sensor import Likelihood, Prior, Sensor
from csiloc_ros.settings import Settings

_PARTICLES = 2000
_STRIDE = 1.0  # m of path, or half as much of climb, after which the belief follows with nothing to weigh it by
_LATELY = 4.0  # s for which an initial pose, or a sign of being indoors or outdoors, holds
_ANTENNA_WITHIN = 0.05  # m of where it is said to be


class DefaultTracker:
    def __init__(self, site: Site, settings: Settings) -> None:
        self._site, self._settings, self._clocks, self._health = site, settings, Clocks(), Health()
        self._antenna = 0j
        self._begin(DeadReckoning())

    def _begin(self, reckoning: DeadReckoning) -> None:
        site, settings = self._site, self._settings
        self._windower, self._correlation = Windower(settings, for_filter=True), Correlation()
        self._sensors = {kind.observation: kind.sensors(site, settings) for kind in KINDS if kind.sensors}
        self._tilted = [each for own in self._sensors.values() for each in own if type(each).hear is not Sensor.hear]
        self._reckoning, rng = reckoning, np.random.default_rng(settings.seed)
        models = FloorPlanModel(site), Stairs(site.floors), reckoning
        self._world = World(site.floors, *models, settings.particles or _PARTICLES, rng)
        self._belief: Belief | None = None
        self._reached, self._travelled = reckoning.now, 0.0  # the waypoint that the belief has been moved to
        self._initial_pose: Estimate | None = None
        self._guess: Estimate | None = None
        self._rolls_soundly = False
        self._indoors = self._outdoors = -math.inf  # until when

    def update(self, measurement: Measurement | Estimate) -> None:
        if isinstance(measurement, Estimate):
            self._follow(measurement)
            self._start_at(measurement)
            self._initial_pose = measurement
            return
        for each in self._clocks.admit([measurement]):
            if each.t < self._reckoning.now.t - LATEST:  # time itself has gone back
                self._begin(DeadReckoning(wheels=self._reckoning.wheels))
            observations = self._windower.push(each, may_wait=self._rolls_soundly)
            if observations or not isinstance(each, RADIO):
                self._follow(each)
            for observation in observations:
                self._observe(observation)
        for record, reason in self._clocks.faults.items():
            self._health.note(self._clocks.now, {kind_for(record).name: reason})

    def _observe(self, observation: Observation) -> None:
        for sensor in self._sensors[type(observation)]:
            self._predict()
            if likelihood := sensor.likelihood(observation, self._prior(observation.t)):
                self._correct(sensor, likelihood, observation.t)
            self._health.note(observation.t, sensor.faults(observation.t))
        self._rolls_soundly = self._reckoning.rolls and not (self._belief and self._belief.failure > 0.5)
        if self._reckoning.rolls and not self._rolls_soundly:
            self._health.note(observation.t, {"odom": "the radios contradict it"})

    def estimate(self, t: float) -> Estimate | None:
        return as_reported(self._site, self._pose(self._belief, t)) if self._belief else None

    def _predict(self) -> None:
        move, self._reached = self._move_to(self._reckoning.now.t), self._reckoning.now
        if self._belief and any(move):
            self._belief.predict(move, self._reckoning.motion, heeds_walls=self._reached.t > self._outdoors)
            self._travelled += self._belief.way(move)
        self._world.stairs.rise = 0.0

    def _correct(self, sensor: Sensor, likelihood: Likelihood, t: float) -> None:
        world, since = self._world, self._move_to(likelihood.t)
        tempering = self._correlation.tempering(sensor, t, self._travelled, self._reckoning.motion.trust.averaging)
        world.resolution = self._correlation.resolution
        if self._belief and (self._belief.is_refuted or likelihood.refutes) and likelihood.candidates:
            self._belief = None
        if self._belief and not self._belief.suits(likelihood):
            self._belief = ParticleFilter(drawn_like(self._belief.gaussian, world), world)
        if self._belief:
            self._belief = self._belief.correct(likelihood, tempering, since)
        else:
            self._belief = ParticleFilter.started_by(likelihood, since, world, self._guess)
        self._guess = None if self._belief else self._guess
        if likelihood.indoors:
            self._indoors = t + _LATELY
        elif likelihood.indoors is not None:
            self._outdoors = t + _LATELY

    def _follow(self, measurement: Measurement | Estimate) -> None:
        """Extend the path."""
        reckoning, t = self._reckoning, measurement.t
        motion, before = reckoning.motion, reckoning.now
        reckoning.update(measurement, t)
        self._world.stairs.update(measurement, t)
        if isinstance(measurement, Imu):
            for sensor in self._tilted:
                sensor.hear(measurement)
        if reckoning.rolling.fault and reckoning.rolls:
            self._health.note(t, {"odom": reckoning.rolling.fault})
        if math.isnan(before.t):  # at first, the radios get time to be heard
            self._reached, self._indoors = reckoning.now, t + _LATELY
        if not self._belief:
            return
        if reckoning.motion is not motion:
            self._belief.predict(before.since(self._reached), motion, heeds_walls=False)
            self._reached = before._replace(facing=reckoning.now.facing)
            self._belief.restart_motion()
            if self._initial_pose and t - self._initial_pose.t < _LATELY:
                self._start_at(self._initial_pose)
        if max(reckoning.now.length - self._reached.length, 2 * abs(self._world.stairs.rise)) > _STRIDE:
            self._predict()

    def _start_at(self, pose: Estimate) -> None:
        self._belief, self._reached = ParticleFilter(drawn_around(pose, self._world), self._world), self._reckoning.now

    def _prior(self, t: float) -> Prior:
        reckoning, belief = self._reckoning, self._belief
        centre, spread = belief.extent if belief else (0j, math.inf)
        return Prior(
            is_tracking=True,
            centre=centre,
            spread=spread,
            travelled=self._travelled if belief else 0.0,
            is_indoors=t < self._indoors and self.off_survey < 0.5,
            is_outdoors=bool(belief) and t < self._outdoors,
            steadiness=reckoning.motion.trust.steadiness if belief else 1.0,
            floor=belief.floor if belief else None,
            has_odometry=reckoning.rolls,
            lever=self._antenna,
            path=reckoning.at,
        )

    def _pose(self, belief: Belief, t: float) -> Estimate:
        return belief.gaussian.estimate(t, self._move_to(t), self._reckoning.heading)

    def _move_to(self, t: float) -> Move:
        return self._reckoning.at(t).since(self._reached)

    @property
    def particles(self) -> tuple[np.ndarray, np.ndarray] | None:
        """Their x, y and yaw, and their weights; None while the belief has none."""
        if not (particles := self._belief and self._belief.particles):
            return None
        return np.c_[as_xy(particles.position), np.angle(particles.course * self._reached.facing)], particles.weights

    @property
    def mismatch(self) -> float:
        """The share of recent observations that fit no place on the map. Above a half, it is time to survey again."""
        return max(sensor.mismatch for of_a_kind in self._sensors.values() for sensor in of_a_kind)

    @property
    def is_contradicted(self) -> bool:
        """Whether a sensor that held the pose has just ceased to fit it, as when the robot is lifted."""
        return any(sensor.contradicts(self._reckoning.now.t) for own in self._sensors.values() for sensor in own)

    @property
    def distrusted(self) -> dict[str, str]:
        """The sensors that have failed at some time, and how they last did."""
        return self._health.since(-math.inf)

    def distrusted_since(self, t: float) -> dict[str, str]:
        return self._health.since(t)

    @property
    def off_survey(self) -> float:
        """The chance that the receiver has left the surveyed ground, so that the pose rests on its motion alone."""
        return self._belief.off_map if self._belief else 0.0

    @property
    def wheels(self) -> Wheels | None:
        """What is known of the odometry, once that has been put to the test. Set it before the first measurement."""
        return self._belief.gaussian.wheels if self._belief and self._reckoning.rolls else None

    @wheels.setter
    def wheels(self, wheels: Wheels) -> None:
        self._reckoning.calibrate(wheels.as_prior())

    def guess(self, pose: Estimate) -> None:
        """Say where it was switched off, before the first measurement. Unlike an initial pose, this is doubted."""
        self._guess = pose if pose.floor is None or pose.floor in self._site.floors else None

    def mount(self, antenna: complex) -> None:
        """Say where the antenna is, from the point that the robot turns about."""
        self._antenna = antenna
        self._reckoning.calibrate(replace(self._reckoning.wheels, lever=antenna, lever_sigma=_ANTENNA_WITHIN))
        if self._belief and self._reckoning.rolls:
            self._belief.mount(antenna, _ANTENNA_WITHIN)
