"""The filter itself: predict along the dead-reckoned path, weigh by the radios, and recover if lost.

The belief is a cloud of particles, or a Gaussian for as long as ranges leave only one place open.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from csiloc_ros.estimation import spawning
from csiloc_ros.estimation.kalman.batch import Batch
from csiloc_ros.estimation.kalman.filter import KalmanFilter
from csiloc_ros.estimation.kalman.lock import Lock
from csiloc_ros.estimation.particle_filter import ParticleFilter
from csiloc_ros.estimation.windowing import Windower
from csiloc_ros.kinds import KINDS
from csiloc_ros.maps.site import Site
from csiloc_ros.measurements import (
    CsiWindow,
    Estimate,
    Measurement,
    Observation,
    PositionFix,
    Range,
    RangeSet,
    SatelliteFix,
    Scan,
)
from csiloc_ros.models.motion.dead_reckoning import DeadReckoning
from csiloc_ros.models.motion.odometry import OdometryModel
from csiloc_ros.models.motion.particles import Particles
from csiloc_ros.models.motion.path import Move
from csiloc_ros.models.motion.wheels import Wheels
from csiloc_ros.models.posterior import log_sum
from csiloc_ros.models.sensors.fingerprint.model import RssiSensor
from csiloc_ros.models.sensors.floor_plan import Building
from csiloc_ros.models.sensors.ranges.fix import Explanations
from csiloc_ros.models.sensors.sensor import Evidence, Journey, Sensor
from csiloc_ros.settings import Settings

_PARTICLES = 3000
_STRIDE = 1.0  # m of path after which the belief follows, even with nothing to weigh it by
_SLACK = 0.3  # log-odds per observation by which elsewhere may fit better without raising doubt
_ALARM = 6.0  # doubt at which the whole site is searched again
_INDOORS = 4.5  # s after a scan that sounds like the survey
_RECENT = 3.0  # s


class DefaultTracker:
    def __init__(self, site: Site, settings: Settings) -> None:
        self._belief: ParticleFilter | KalmanFilter | None = None
        self._site, self._settings, self._building = site, settings, Building(site)
        self._sensors = {kind.observation: kind.sensors(site, settings) for kind in KINDS if kind.sensors}
        self._radio = self._sensors[RangeSet][0]._radio  # type: ignore[attr-defined]
        self._lock, self._batch = Lock(site, settings, self._radio), Batch(1.25 * settings.range_window)
        self._count, self._rng = settings.particles or _PARTICLES, np.random.default_rng(settings.seed)
        self._windower = Windower(replace(settings, rssi_window=settings.rssi_window / 2))  # the filter pools them
        self._reckoning = DeadReckoning(math.nan)
        self._reached = self._reckoning.now  # the waypoint that the belief has been moved to
        self._initial_pose: Estimate | None = None
        self._travelled = self._doubt = self._blur = 0.0
        self._outside_until = self._began = -math.inf
        self._blurs: dict[Sensor, tuple[float, float]] = {}

    def update(self, measurement: Measurement | Estimate) -> None:
        if isinstance(measurement, SatelliteFix):
            if datum := self._site.survey.datum:
                t, latitude, longitude, sigma = vars(measurement).values()
                self.update(datum.to_map(t, latitude, longitude, sigma**2 * np.eye(2)))
            return
        self._catch_up(measurement.t)
        if isinstance(gaussian := self._belief, KalmanFilter):
            if isinstance(measurement, Range):
                if self._batch.hold(measurement):
                    self._range(gaussian, measurement.t)
                return
            if self._lock.is_due(measurement.t - _RECENT):
                self._range(gaussian, measurement.t)
        self._follow(measurement)
        if isinstance(measurement, Estimate):
            self._initial_pose = measurement
            self._start_at(measurement)
        fixes = [measurement] if isinstance(measurement, PositionFix) and not self._is_indoors(measurement.t) else []
        if fixes and self._building.is_outside(fixes[0]):
            self._outside_until = measurement.t + _RECENT
        self._observe(
            [*(e for e in self._windower.push(measurement) if type(e) is not PositionFix), *fixes], measurement.t
        )

    def estimate(self, t: float) -> Estimate | None:
        self._catch_up(t)
        return None if self._belief is None else self._site.with_own_error(self._belief.estimate(t, self._move_to(t)))

    @property
    def particles(self) -> Particles | None:
        return None if self._belief is None else self._belief.particles

    @property
    def mismatch(self) -> float:
        """The share of recent scans that fit no place on the radio map. Above a half, it is time to survey again."""
        sensors = (sensor for of_a_kind in self._sensors.values() for sensor in of_a_kind)
        return max((sensor.mismatch for sensor in sensors if isinstance(sensor, RssiSensor)), default=0.0)

    @property
    def off_survey(self) -> float:
        """The chance that the receiver has left the surveyed ground, so that the pose rests on its motion alone."""
        return 0.0 if self._belief is None else self._belief.off_survey

    @property
    def wheels(self) -> Wheels | None:
        """What is known of the odometry, once that has been put to the test. Set it before the first measurement."""
        return self._belief.wheels if self._belief and self._reckoning.motion is self._reckoning.wheels else None

    @wheels.setter
    def wheels(self, wheels: Wheels) -> None:
        self._reckoning.wheels = wheels.as_motion()

    def mount(self, antenna: complex) -> None:
        """Say where the antenna is, from the point that the robot turns about."""
        if isinstance(wheels := self._reckoning.wheels, OdometryModel):
            self._reckoning.wheels = replace(
                wheels, usual=(*wheels.usual[:2], antenna), lever_sigma=wheels.lever_sigma / 3
            )

    def _follow(self, measurement: Measurement | Estimate) -> None:
        """Extend the path. When the source of motion changes, what was learned about the old one is void."""
        if math.isnan(self._reached.t):
            self._began = measurement.t
            self._reckoning = DeadReckoning(measurement.t, self._reckoning.wheels)
            self._reached = self._reckoning.now
        reckoning = self._reckoning
        motion, before = reckoning.motion, reckoning.now
        reckoning.update(measurement, measurement.t)
        self._building.stairs.note(measurement, measurement.t)
        if reckoning.motion is not motion and self._belief is not None:
            self._belief.predict(before.since(self._reached), motion, heeds_walls=False)
            self._reached = before._replace(facing=reckoning.now.facing)
            self._belief.guess_motion()
            if self._initial_pose is not None and measurement.t - self._initial_pose.t < _RECENT:
                self._start_at(self._initial_pose)
        if reckoning.now.length - self._reached.length > _STRIDE or self._building.stairs.is_climbing:
            self._predict()

    def _is_indoors(self, t: float) -> bool:
        """There, satellites claim metres and are tens of metres off. At first, the radios get time to be heard."""
        heard = [each.recognised for each in self._sensors.get(Scan, ()) if isinstance(each, RssiSensor)]
        return bool(heard) and t < max(self._began, *heard) + _INDOORS and self.off_survey < 0.5

    def _move_to(self, t: float) -> Move:
        return self._reckoning.at(t).since(self._reached)

    def _predict(self) -> None:
        move, self._reached = self._reckoning.now.since(self._reached), self._reckoning.now
        if not isinstance(self._belief, ParticleFilter):
            self._building.stairs.forget()
        if self._belief is not None and any(move):
            self._travelled += self._belief.predict(move, self._reckoning.motion, self._reached.t > self._outside_until)

    def _observe(self, observations: list[Observation] | list[Observation | PositionFix], now: float) -> None:
        for observation in observations:
            if now < self._outside_until and isinstance(observation, Scan | CsiWindow):
                continue
            for sensor in self._sensors.get(type(observation), ()):
                self._predict()
                for evidence in sensor.evidence(observation, self._journey()):
                    self._correct(sensor, evidence)
            if (
                isinstance(observation, RangeSet)
                and isinstance(self._belief, ParticleFilter)
                and self._lock.is_due(now)
            ):
                pose = self._belief.estimate(now, self._move_to(now))
                if start := self._lock.only_place(pose):
                    self._lock_on(start).take_over(pose)

    def _journey(self) -> Journey:
        centre, spread = (0j, math.inf) if self._belief is None else self._belief.extent()
        return Journey(self._travelled, self._reckoning.motion.patience, self._blur or math.inf, centre, spread)

    def _correct(self, sensor: Sensor, evidence: Evidence) -> None:
        if self._belief is None:
            self._belief = ParticleFilter(self._search(evidence), self._building, self._reckoning, self._rng)
            evidence = replace(evidence, tempering=0.0)
        here, verdict = self._belief.correct(evidence, self._move_to(evidence.t))
        if (blur := evidence.settle(verdict)) is not None:
            self._note_blur(sensor, blur)
        if isinstance(self._belief, ParticleFilter):
            if self._is_lost(here, evidence):
                self._belief.admit(self._search(evidence))
            self._belief.resample(self._blur)

    def _catch_up(self, t: float) -> None:
        """Whether asked for `t` or given a measurement of then, the same batch is used, so asking changes nothing."""
        if self._batch.is_complete(t) and isinstance(self._belief, KalmanFilter):
            self._range(self._belief, self._batch.held[-1].t)

    def _range(self, gaussian: KalmanFilter, now: float) -> None:
        if held := self._batch.release(gaussian.foreseeable):
            self._follow(held[-1])
            self._observe(self._windower.flush(now), now)
        if heard := self._radio.hear(held):
            self._predict()
            first, last = held[0].t, held[-1].t
            early, late = self._move_to(first).shift, self._move_to(last).shift
            gaussian.range(heard, late + (heard.t - last) * ((late - early) / (abs(last - first) + 1e-9)))
        if self._lock.is_due(now):
            pose = gaussian.estimate(now, self._move_to(now))
            if self._lock.is_starved(now):
                self._start_at(pose)
            elif start := self._lock.rival(pose, gaussian.offset):
                self._lock_on(start)

    def _lock_on(self, start: Explanations) -> KalmanFilter:
        self._predict()
        self._belief = KalmanFilter(start, self._site, self._settings, self._radio, self._reckoning)
        return self._belief

    def _is_lost(self, here: float, evidence: Evidence) -> bool:
        """Page's cumulative sum of how much better the observations fit the site at large than the cloud."""
        anywhere = log_sum(evidence.everywhere + evidence.places.log_prior)
        innovation = min(anywhere - here - _SLACK, _ALARM - 1)  # one wild scan is not enough
        self._doubt = max(0.0, self._doubt + max(evidence.tempering, 0.3) * innovation)
        if lost := self._doubt > _ALARM:
            self._doubt = 0.0
        return lost

    def _search(self, evidence: Evidence) -> Particles:
        particles = spawning.from_evidence(evidence, self._count, self._reckoning, self._rng)
        self._building.weigh_start(particles)
        return particles

    def _start_at(self, pose: Estimate) -> None:
        particles = spawning.from_pose(pose, self._site.floors, self._count, self._reckoning, self._rng)
        self._belief = ParticleFilter(particles, self._building, self._reckoning, self._rng)
        self._reached, self._doubt = self._reckoning.now, 0.0
        self._batch.held.clear()

    def _note_blur(self, sensor: Sensor, blur: float) -> None:
        """What counts is that of the sharpest sensor among those heard from lately."""
        now = self._reached.t
        self._blurs[sensor] = now, blur
        self._blur = min(blur for t, blur in self._blurs.values() if now - t < _RECENT)
