"""The filter itself: predict along the dead-reckoned path, weigh by the radios and walls, recover, resample."""

from __future__ import annotations

import cmath
import math

import numpy as np
from scipy.special import logsumexp

from csiloc_ros.maps.site import Site
from csiloc_ros.measurements import UNKNOWN_YAW_VARIANCE, Estimate, Measurement, Observation, Scan
from csiloc_ros.positioning.posterior import likeliest_floor, normalised, scatter
from csiloc_ros.settings import Settings
from csiloc_ros.signals.windowing import Windower
from csiloc_ros.tracking.default import walls
from csiloc_ros.tracking.default.evidence import Evidence, Sensor
from csiloc_ros.tracking.default.particles import Particles, as_points, as_xy, noise, systematic, unit
from csiloc_ros.tracking.default.reckoning import DeadReckoning
from csiloc_ros.tracking.default.rssi import RssiSensor

K = dict(n=3000, stride=1.0, alarm=6.0, slack=0.3, jit=0.1, infl=1.0)


class DefaultTracker:
    def __init__(self, site: Site, settings: Settings) -> None:
        self.particles: Particles | None = None
        self._site = site
        self._count = settings.particles or int(K['n'])
        self._rng = np.random.default_rng(settings.seed)
        self._windower = Windower(settings)
        self._sensors: dict[type, Sensor] = {}
        if site.rssi is not None:
            self._sensors[Scan] = RssiSensor(site.rssi)
        self._path = None
        self._travelled = self._doubt = self._blur = 0.0

    def update(self, measurement: Measurement | Estimate) -> None:
        if self._path is None:
            self._path = DeadReckoning(measurement.t)
            self._reached, self._motion = self._path.now, self._path.motion
            self._spawned = 0.0
        self._path.update(measurement, measurement.t)
        if self._path.motion is not self._motion:
            self._motion = self._path.motion
            if self.particles is not None:
                self._predict()
                self._motion.guess(self.particles, self._rng)
                self._spawned = self._travelled
        if self._path.now.length - self._reached.length > K['stride']:
            self._predict()
        for observation in self._windower.push(measurement):
            self._correct(observation)

    def estimate(self, t: float) -> Estimate | None:
        if (particles := self.particles) is None:
            return None
        points = particles.position + particles.gain * (self._path.point_at(t) - self._reached.point)
        centre = particles.weights @ points
        covariance = K['infl'] * scatter(points - centre, particles.weights) + np.eye(2) * self._blur**2
        direction = particles.weights @ unit(particles.turn)
        yaw = math.remainder(cmath.phase(direction) + self._path.heading, math.tau)
        yaw_variance = min(-2 * math.log(min(max(abs(direction), 1e-9), 0.9999)), UNKNOWN_YAW_VARIANCE)
        floor = likeliest_floor(particles.floor, particles.weights) if self._site.survey.has_floors else None
        return Estimate(t, centre.real, centre.imag, covariance, yaw, yaw_variance, floor)

    def _predict(self) -> None:
        move, self._reached = self._path.now.since(self._reached), self._path.now
        if (particles := self.particles) is None or not (move.duration or move.length):
            return
        before = particles.xy.copy()
        self._motion.predict(particles, move, self._rng)
        particles.heading = self._path.heading
        self._travelled += move.length * float(particles.weights @ particles.stretch)
        if self._site.grid is not None:
            particles.reweigh(walls.log_chance_of_moving(self._site.grid, before, particles.xy))

    def _correct(self, observation: Observation) -> None:
        if (sensor := self._sensors.get(type(observation))) is None:
            return
        self._predict()
        if (evidence := sensor.evidence(observation, self._travelled)) is None:
            return
        self._blur = evidence.blur
        since = self._path.now.point - self._path.point_at(evidence.t)
        if (particles := self.particles) is None:
            self.particles = self._spawn(evidence, since)
            return
        then = as_xy(particles.position - particles.gain * since)
        here = evidence.at(then, particles.floor)
        fit = logsumexp(here, b=particles.weights)
        particles.reweigh(evidence.novelty * here)
        sensor.adapt(then, particles.floor, particles.weights)
        anywhere = logsumexp(evidence.everywhere + evidence.places.log_prior)
        self._doubt = max(0.0, self._doubt + max(evidence.novelty, 0.3) * min(anywhere - fit - K['slack'], 5.0))
        if self._doubt > K['alarm']:
            particles, self._doubt = particles.joined(self._spawn(evidence, since), 0.3), 0.0
        if particles.effective_share < 0.5 or len(particles) > self._count:
            self.particles = particles = particles.resampled(self._count, self._rng)
            particles.position += noise(self._count, self._rng) * K['jit'] * self._blur
            if self._travelled - self._spawned < self._blur:
                self._motion.guess(particles, self._rng)

    def _spawn(self, evidence: Evidence, since: complex) -> Particles:
        places, count = evidence.places, self._count
        log_posterior = places.log_prior + 0.7 * evidence.everywhere
        chosen = systematic(normalised(log_posterior), count, self._rng)
        position = as_points(places.xy[chosen]) + noise(count, self._rng) * places.size / 2
        particles = Particles(position, places.floor[chosen], *np.zeros((3, count)), np.full(count, 1 / count))
        if self._site.grid is not None:
            particles.reweigh(walls.log_chance_of_being(self._site.grid, particles.xy))
        self._motion.guess(particles, self._rng)
        particles.position += particles.gain * since
        return particles
