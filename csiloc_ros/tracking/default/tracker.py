"""The filter itself: predict along the dead-reckoned path, weigh by the radios, recover if lost, resample."""

from __future__ import annotations

import cmath
import math
from dataclasses import replace

import numpy as np

from csiloc_ros.maps.site import Site
from csiloc_ros.measurements import (
    UNKNOWN_YAW_VARIANCE,
    CsiWindow,
    Estimate,
    Measurement,
    Observation,
    PositionFix,
    Scan,
)
from csiloc_ros.positioning.posterior import log_sum
from csiloc_ros.settings import Settings
from csiloc_ros.signals.windowing import Windower
from csiloc_ros.tracking.default import spawning
from csiloc_ros.tracking.default.building import Building
from csiloc_ros.tracking.default.particles import Particles, as_xy
from csiloc_ros.tracking.default.reckoning import DeadReckoning
from csiloc_ros.tracking.default.sensors.choice import sensors_for
from csiloc_ros.tracking.default.sensors.evidence import Evidence, Journey, Sensor, Verdict
from csiloc_ros.tracking.default.sensors.rssi import RssiSensor
from csiloc_ros.tracking.default.summary import Summary, covariance_of
from csiloc_ros.tracking.default.wheels import Wheels

_PARTICLES = 3000
_FEWER = 4  # times, once the cloud has converged
_TESTED, _CONVERGED = 10, 3  # blurs of way behind the cloud, and of spread, at which it has
_STRIDE = 1.0  # m of path after which the particles follow, even with nothing to weigh them by
_BANDWIDTH = 0.2
_SLACK = 0.3  # log-odds per observation by which elsewhere may fit better without raising doubt
_ALARM = 6.0  # doubt at which the whole site is searched again
_RETURNS = 0.02  # the chance, for each new observation, of coming back onto the survey
_RECENT = 3.0  # s


class DefaultTracker:
    def __init__(self, site: Site, settings: Settings) -> None:
        self.particles: Particles | None = None
        self._summary: Summary | None = None  # of the particles, until they change
        self._site, self._building, self._sensors = site, Building(site), sensors_for(site, settings)
        self._count, self._rng = settings.particles or _PARTICLES, np.random.default_rng(settings.seed)
        self._windower = Windower(replace(settings, rssi_window=settings.rssi_window / 2))  # the filter pools them
        self._reckoning = DeadReckoning(math.nan)
        self._reached = self._reckoning.now  # the waypoint that the particles have been moved to
        self._initial_pose: Estimate | None = None
        self._travelled = self._doubt = self._blur = 0.0
        self._outside_until = -math.inf
        self._blurs: dict[Sensor, tuple[float, float]] = {}

    def update(self, measurement: Measurement | Estimate) -> None:
        self._follow(measurement)
        if isinstance(measurement, Estimate):
            self._start_at(measurement)
        for observation in self._observations(measurement):
            for sensor in self._sensors.get(type(observation), ()):
                self._predict()
                for evidence in sensor.evidence(observation, self._journey()):
                    self._correct(sensor, evidence)

    def estimate(self, t: float) -> Estimate | None:
        if self.particles is None:
            return None
        summary = self._summary = self._summary or Summary(self.particles)
        centre, size, shape = summary.after(self._reckoning.at(t).since(self._reached))
        # On the move, a sensor's errors average out in part. At a standstill they never do.
        blur = self._blur * (0.5 + math.exp(-summary.mileage / (_CONVERGED * self._blur + 1e-9)))
        inflation = self._reckoning.motion.inflation
        covariance = covariance_of(inflation * size + 2 * blur**2 + 2e-4, inflation * shape)
        yaw = math.remainder(cmath.phase(summary.turn) + self._reckoning.heading, math.tau)
        yaw_variance = min(-2 * inflation * math.log(min(abs(summary.turn) + 1e-9, 0.9995)), UNKNOWN_YAW_VARIANCE)
        floor = summary.floor if self._site.survey.has_floors else None
        return Estimate(t, centre.real, centre.imag, covariance, yaw, yaw_variance, floor)

    @property
    def mismatch(self) -> float:
        """The share of recent scans that fit no place on the radio map. Above a half, it is time to survey again."""
        sensors = (sensor for of_a_kind in self._sensors.values() for sensor in of_a_kind)
        return max((sensor.mismatch for sensor in sensors if isinstance(sensor, RssiSensor)), default=0.0)

    @property
    def off_survey(self) -> float:
        """The chance that the receiver has left the surveyed ground, so that the pose rests on its motion alone."""
        return 0.0 if self.particles is None else self.particles.share_astray

    @property
    def wheels(self) -> Wheels | None:
        """What is known of the odometry, once that has been put to the test. Set it before the first measurement."""
        particles = self.particles
        if particles is None or self._reckoning.motion is not self._reckoning.wheels or not self._is_tested(particles):
            return None
        state = np.c_[particles.stretch, particles.drift, as_xy(particles.lever)]
        return Wheels.of(mean := particles.weights @ state, particles.weights @ (state - mean) ** 2)

    @wheels.setter
    def wheels(self, wheels: Wheels) -> None:
        self._reckoning.wheels = wheels.as_motion()

    def _follow(self, measurement: Measurement | Estimate) -> None:
        """Extend the path. When the source of motion changes, what was learned about the old one is void."""
        if math.isnan(self._reached.t):
            self._reckoning = DeadReckoning(measurement.t, self._reckoning.wheels)
            self._reached = self._reckoning.now
        reckoning = self._reckoning
        motion, before = reckoning.motion, reckoning.now
        reckoning.update(measurement, measurement.t)
        if reckoning.motion is not motion and self.particles is not None:
            motion.predict(self.particles, before.since(self._reached), self._rng)
            self._reached = before._replace(facing=reckoning.now.facing)
            reckoning.motion.guess(self.particles, np.arange(len(self.particles)), self._rng)
            self.particles.mileage[:], self._summary = 0, None
            if self._initial_pose is not None and measurement.t - self._initial_pose.t < _RECENT:
                self._start_at(self._initial_pose)
        if reckoning.now.length - self._reached.length > _STRIDE:
            self._predict()

    def _observations(self, measurement: Measurement | Estimate) -> list[Observation | PositionFix]:
        complete: list[Observation | PositionFix] = [*self._windower.push(measurement)]
        if isinstance(measurement, PositionFix):
            complete.append(measurement)
            if self._building.is_outside(measurement):
                self._outside_until = measurement.t + _RECENT
        outside = measurement.t < self._outside_until
        return [each for each in complete if not (outside and isinstance(each, Scan | CsiWindow))]

    def _predict(self) -> None:
        move, self._reached = self._reckoning.now.since(self._reached), self._reckoning.now
        if (particles := self.particles) is None or not any(move):
            return
        start, self._summary = particles.position, None
        self._reckoning.motion.predict(particles, move, self._rng)
        particles.heading = self._reckoning.heading
        distance = move.length * float(particles.weights @ particles.stretch)
        particles.mileage += distance
        self._travelled += distance
        if self._reached.t > self._outside_until:
            self._building.weigh_move(particles, start)
        self._building.take_stairs(particles, move.duration, self._rng)

    def _journey(self) -> Journey:
        centre, spread = (0j, math.inf) if self.particles is None else self.particles.extent()
        return Journey(self._travelled, self._reckoning.motion.patience, self._blur or math.inf, centre, spread)

    def _correct(self, sensor: Sensor, evidence: Evidence) -> None:
        if (particles := self.particles) is None:
            particles, evidence = self._search(evidence), replace(evidence, novelty=0.0)
        then = as_xy(particles.after(self._reckoning.at(evidence.t).since(self._reached)))
        log_likelihood = evidence.at(then, particles.floor)
        here = particles.mean_likelihood(log_likelihood)
        if evidence.off_survey is None:
            particles.reweigh(evidence.novelty * log_likelihood)
        else:
            beyond = evidence.off_survey(then, particles.floor)
            leaves = self._reckoning.motion.leaves
            particles.astray += evidence.novelty * (leaves - (leaves + _RETURNS) * particles.astray)
            here = np.logaddexp(here, particles.mean_likelihood(beyond + np.log(particles.astray + 1e-300)))
            particles.reweigh_either(evidence.novelty * log_likelihood, evidence.novelty * beyond)
        verdict = Verdict(then, particles.floor, particles.weights, log_likelihood)
        if (blur := evidence.settle(verdict)) is not None:
            self._note_blur(sensor, blur)
        if self._is_lost(here, evidence):
            particles = particles.joined(self._search(evidence), share=0.3)
        self.particles, self._summary = self._resampled(particles), None

    def _is_lost(self, here: float, evidence: Evidence) -> bool:
        """Page's cumulative sum of how much better the observations fit the site at large than the cloud."""
        anywhere = log_sum(evidence.everywhere + evidence.places.log_prior)
        surprise = min(anywhere - here - _SLACK, _ALARM - 1)  # one wild scan is not enough
        self._doubt = max(0.0, self._doubt + max(evidence.novelty, 0.3) * surprise)
        if lost := self._doubt > _ALARM:
            self._doubt = 0.0
        return lost

    def _search(self, evidence: Evidence) -> Particles:
        particles = spawning.from_evidence(evidence, self._count, self._reckoning, self._rng)
        self._building.weigh_start(particles)
        return particles

    def _start_at(self, pose: Estimate) -> None:
        self.particles = spawning.from_pose(pose, self._site.floors, self._count, self._reckoning, self._rng)
        self._initial_pose, self._reached, self._doubt, self._summary = pose, self._reckoning.now, 0.0, None

    def _resampled(self, particles: Particles) -> Particles:
        if particles.effective_share > 0.5 and len(particles) <= self._count:
            return particles
        has_converged = self._is_tested(particles) and particles.extent()[1] < _CONVERGED * self._blur
        particles = particles.resampled(math.ceil(self._count / _FEWER) if has_converged else self._count, self._rng)
        particles.spread_out(_BANDWIDTH, 5 * self._blur + 0.05, self._rng)
        # Standing still tests no guess about motion, so resampling must not thin those out.
        self._reckoning.motion.guess(particles, np.flatnonzero(particles.mileage < self._blur / 2 + 0.005), self._rng)
        return particles

    def _is_tested(self, particles: Particles) -> bool:
        way = _TESTED * self._blur
        return 0 < way < self._travelled and bool(particles.weights @ (particles.mileage > way) > 0.9)

    def _note_blur(self, sensor: Sensor, blur: float) -> None:
        """What counts is that of the sharpest sensor among those heard from lately."""
        now = self._reached.t
        self._blurs[sensor] = now, blur
        self._blur = min(blur for t, blur in self._blurs.values() if now - t < _RECENT)
