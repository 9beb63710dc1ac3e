"""The belief as particles, which can hold many places at once."""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple

import numpy as np

from csiloc_ros.estimation.moments import Moments, covariance_of
from csiloc_ros.measurements import UNKNOWN_YAW_VARIANCE, Estimate
from csiloc_ros.models.motion.dead_reckoning import DeadReckoning
from csiloc_ros.models.motion.odometry import Motion
from csiloc_ros.models.motion.particles import Particles, as_xy, unit
from csiloc_ros.models.motion.path import Move
from csiloc_ros.models.motion.wheels import Wheels
from csiloc_ros.models.posterior import likeliest_floor
from csiloc_ros.models.sensors.floor_plan import Building
from csiloc_ros.models.sensors.sensor import Evidence, Verdict

_FEWER = 4  # times, once the cloud has converged
_TESTED, _CONVERGED = 10, 3  # blurs of way behind the cloud, and of spread, at which it has
_BANDWIDTH = 0.2
_RETURNS = 0.02  # the chance, for each new observation, of coming back onto the survey


class _Summary(NamedTuple):
    moments: Moments
    turn: complex  # the shorter, the more the particles disagree
    mileage: float
    floor: int | None


class ParticleFilter:
    def __init__(
        self, particles: Particles, building: Building, reckoning: DeadReckoning, rng: np.random.Generator
    ) -> None:
        self.particles, self._building, self._reckoning, self._rng = particles, building, reckoning, rng
        self._count, self._travelled, self._blur = len(particles), 0.0, 0.0
        self._summary: _Summary | None = None  # of the particles, until they change

    def guess_motion(self) -> None:
        self._reckoning.motion.guess(self.particles, np.arange(len(self.particles)), self._rng)
        self.particles.mileage[:], self._summary = 0, None

    def extent(self) -> tuple[complex, float]:
        return self.particles.extent()

    def predict(self, move: Move, motion: Motion, heeds_walls: bool) -> float:
        particles, start, self._summary = self.particles, self.particles.position, None
        motion.predict(particles, move, self._rng)
        particles.heading = self._reckoning.heading
        metres = move.length * float(particles.weights @ particles.stretch)
        particles.mileage += metres
        self._travelled += metres
        if heeds_walls:
            self._building.weigh_move(particles, start)
        self._building.stairs.take(particles, move.busy, self._rng)
        return metres

    def correct(self, evidence: Evidence, since: Move) -> tuple[float, Verdict]:
        particles, self._summary = self.particles, None
        then = as_xy(particles.after(since))
        log_likelihood = evidence.at(then, particles.floor)
        here = particles.mean_likelihood(log_likelihood)
        if evidence.off_survey is None:
            particles.reweigh(evidence.tempering * log_likelihood)
        else:
            beyond = evidence.off_survey(then, particles.floor)
            leaves = self._reckoning.motion.leaves
            particles.astray += evidence.tempering * (leaves - (leaves + _RETURNS) * particles.astray)
            here = np.logaddexp(here, particles.mean_likelihood(beyond + np.log(particles.astray + 1e-300)))
            particles.reweigh_either(evidence.tempering * log_likelihood, evidence.tempering * beyond)
        return here, Verdict(then, particles.floor, particles.weights, log_likelihood)

    def admit(self, rivals: Particles) -> None:
        self.particles = self.particles.joined(rivals, share=0.3)

    def resample(self, blur: float) -> None:
        """If it is time to. `blur` is the error that the sharpest sensor cannot average away."""
        particles, self._blur = self.particles, blur
        if particles.effective_share > 0.5 and len(particles) <= self._count:
            return
        has_converged = self._is_tested and particles.extent()[1] < _CONVERGED * blur and particles.share_astray < 0.1
        particles = particles.resampled(math.ceil(self._count / _FEWER) if has_converged else self._count, self._rng)
        particles.spread_out(_BANDWIDTH, 5 * blur + 0.05, self._rng)
        # Standing still tests no guess about motion, so resampling must not thin those out.
        self._reckoning.motion.guess(particles, np.flatnonzero(particles.mileage < blur / 2 + 0.005), self._rng)
        self.particles = particles

    def estimate(self, t: float, since: Move) -> Estimate:
        moments, turn, mileage, floor = self._summary = self._summary or self._summarise()
        centre, size, shape = moments.after(since)
        # On the move, a sensor's errors average out in part. At a standstill they never do.
        blur = self._blur * (0.5 + math.exp(-mileage / (_CONVERGED * self._blur + 1e-9)))
        inflation = self._reckoning.motion.inflation
        covariance = covariance_of(inflation * size + 2 * blur**2 + 2e-4, inflation * shape)
        yaw = math.remainder(cmath.phase(turn) + self._reckoning.heading, math.tau)
        yaw_variance = min(-2 * inflation * math.log(min(abs(turn) + 1e-9, 0.9995)), UNKNOWN_YAW_VARIANCE)
        return Estimate(t, centre.real, centre.imag, covariance, yaw, yaw_variance, floor)

    @property
    def off_survey(self) -> float:
        return self.particles.share_astray

    @property
    def wheels(self) -> Wheels | None:
        particles = self.particles
        state = np.c_[particles.stretch, particles.drift, as_xy(particles.lever)]
        mean = particles.weights @ state
        return Wheels.of(mean, particles.weights @ (state - mean) ** 2) if self._is_tested else None

    @property
    def _is_tested(self) -> bool:
        way = _TESTED * self._blur
        return 0 < way < self._travelled and bool(self.particles.weights @ (self.particles.mileage > way) > 0.9)

    def _summarise(self) -> _Summary:
        particles, weights = self.particles, self.particles.weights
        floor = likeliest_floor(particles.floor, weights) if self._building.has_floors else None
        mileage = float(np.minimum(particles.mileage, 1e6) @ weights)
        return _Summary(Moments.of(particles), complex(unit(particles.turn) @ weights), mileage, floor)
