"""Monte Carlo localization (Probabilistic Robotics, 8.3): a belief that can hold many places at once."""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass

import numpy as np

from csiloc_ros.estimation.belief import Belief, Gaussian, World
from csiloc_ros.estimation.kalman.filter import KalmanFilter
from csiloc_ros.estimation.particles import Particles
from csiloc_ros.estimation.recovery import Recovery, drawn_from
from csiloc_ros.models.motion.kinematics import POSITION, as_xy
from csiloc_ros.models.motion.motion import Motion, noise
from csiloc_ros.models.motion.path import Move
from csiloc_ros.models.posterior import likeliest_floor, normalised
from csiloc_ros.models.sensors.sensor import Likelihood, Poses, Posterior


@dataclass(frozen=True)
class ParticleParameters:
    fewer: int = 4  # times as few particles, once they have converged
    tested: float = 10.0  # resolutions of way behind them, and
    converged: float = 3.0  # resolutions of spread, at which they have
    bandwidth: float = 0.2  # of the kernel that parts copies, as a share of the spread
    reach: float = 5.0  # resolutions of spread, beyond which that kernel grows no more
    returns: float = 0.02  # chance, for each independent observation, of coming back onto the map
    newcomers: float = 0.3  # share of the weight that goes to a new search


class ParticleFilter:
    parameters = ParticleParameters()

    def __init__(self, particles: Particles, world: World) -> None:
        self.particles, self._world, self._recovery = particles, world, Recovery()
        self._gaussian: Gaussian | None = None  # until the particles change

    @classmethod
    def started_by(cls, likelihood: Likelihood, since: Move, world: World) -> ParticleFilter | None:
        """None if it points to no place. Particles that are drawn from it hold all that it says, and need no weights."""
        if not likelihood.candidates:
            return None
        may_stray = bool(likelihood.off_map and world.reckoning.motion.trust.leaves_map)
        belief = cls(drawn_from(likelihood.candidates(), since, world, may_stray), world)
        if likelihood.learn:
            log_likelihood = likelihood.at(poses := belief._poses(likelihood.t, since))
            likelihood.learn(Posterior(poses, normalised(log_likelihood), log_likelihood, 1.0))
        return belief

    @property
    def off_map(self) -> float:
        return float(self.particles.weights @ self.particles.off_map)

    @property
    def extent(self) -> tuple[complex, float]:
        position, weights = self.particles.position, self.particles.weights
        offsets = position - (centre := complex(position @ weights))
        return centre, math.sqrt(np.vdot(offsets, offsets * weights).real)

    @property
    def speed(self) -> float:
        return float(self.particles.weights @ abs(self.particles.course))

    @property
    def gaussian(self) -> Gaussian:
        self._gaussian = self._gaussian or self._summarise()
        return self._gaussian

    @property
    def failure(self) -> float:
        return self._recovery.failure

    def suits(self, likelihood: Likelihood) -> bool:
        return True

    def predict(self, move: Move, motion: Motion, heeds_walls: bool) -> None:
        particles, world, start, self._gaussian = self.particles, self._world, self.particles.position, None
        motion.sample(particles, move, world.rng)
        particles.mileage += move.length * abs(particles.course)
        if heeds_walls and world.floor_plan.plans:
            particles.reweigh(world.floor_plan.along(as_xy(start), as_xy(particles.position), particles.floor))
        world.stairs.sample(particles, move.busy, world.rng)

    def correct(self, likelihood: Likelihood, tempering: float, since: Move) -> Belief:
        particles, world, self._gaussian = self.particles, self._world, None
        log_likelihood = likelihood.at(poses := self._poses(likelihood.t, since))
        evidence, log_weights = particles.log_mean(log_likelihood), tempering * log_likelihood
        if likelihood.off_map:  # each particle carries that chance as a Rao-Blackwellised switch
            beyond, leaves = likelihood.off_map(poses), world.reckoning.motion.trust.leaves_map
            chance = particles.off_map + tempering * (leaves - (leaves + self.parameters.returns) * particles.off_map)
            evidence = np.logaddexp(evidence, particles.log_mean(beyond + (log_off := np.log(chance + 1e-300))))
            log_off += tempering * beyond
            log_weights = np.logaddexp(log_weights + np.log1p(-chance), log_off)
            particles.off_map = np.exp(log_off - log_weights)
        particles.reweigh(log_weights)
        if likelihood.learn:
            likelihood.learn(Posterior(poses, particles.weights, log_likelihood, tempering))

        if likelihood.candidates:
            self._recovery.weigh(likelihood.t, evidence, likelihood.candidates(), tempering)
            if rivals := self._recovery.alarm():
                self.particles = particles.joined(drawn_from(rivals, since, world), self.parameters.newcomers)
        if self.particles.effective_share < 0.5 or len(self.particles) > world.particles:
            self._resample()
        if likelihood.smooth:
            pose = self.gaussian.estimate(likelihood.t, since, cmath.phase(world.reckoning.heading_at(likelihood.t)))
            if peak := likelihood.smooth.sole_peak(pose):
                return KalmanFilter(peak, likelihood.smooth, since, self.gaussian, world)
        return self

    def restart_motion(self) -> None:
        self._world.reckoning.motion.draw(self.particles, np.arange(len(self.particles)), self._world.rng)
        self.particles.mileage[:], self._gaussian = 0, None

    def mount(self, lever: complex, sigma: float) -> None:
        self.particles.lever, self._gaussian = lever + sigma * noise(len(self.particles), self._world.rng), None

    def _poses(self, t: float, since: Move) -> Poses:
        particles, heading = self.particles, self._world.reckoning.heading_at(t)
        return Poses(as_xy(particles.after(since)), np.angle(particles.course * heading), particles.floor)

    def _resample(self) -> None:
        particles, world, given, resolution = self.particles, self._world, self.parameters, self._world.resolution
        tested = particles.weights @ ((particles.mileage > given.tested * resolution) * (1 - particles.off_map))
        has_converged = tested > 0.9 and self.extent[1] < given.converged * resolution
        particles = particles.resampled(-(-world.particles // (given.fewer if has_converged else 1)), world.rng)
        particles.regularise(given.bandwidth, given.reach * resolution, world.rng)
        # Standing still tests no guess about motion, so resampling must not thin those out.
        world.reckoning.motion.draw(particles, np.flatnonzero(particles.mileage < resolution / 2), world.rng)
        self.particles = particles

    def _summarise(self) -> Gaussian:
        particles, weights, world = self.particles, self.particles.weights, self._world
        points = np.stack([particles.position, particles.course, particles.course, particles.lever], axis=1)
        states = np.concatenate([points.view(float), particles.drift[:, None]], axis=1)
        states -= (mean := weights @ states)
        covariance = world.reckoning.motion.trust.inflation * (states.T * weights) @ states
        # On the move, a sensor's errors average out in part. At a standstill they never do.
        way = np.minimum(particles.mileage, 1e6) @ weights / (self.parameters.converged * world.resolution + 1e-9)
        covariance[POSITION, POSITION] += ((world.resolution * (0.5 + math.exp(-way))) ** 2 + 1e-4) * np.eye(2)
        covariance[POSITION, POSITION] += self._recovery.scatter(complex(*mean[POSITION]))
        return Gaussian(mean, covariance, likeliest_floor(particles.floor, weights))
