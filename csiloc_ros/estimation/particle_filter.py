"""Monte Carlo localization (Probabilistic Robotics, 8.3): a belief that can hold many places at once.

It is Rao-Blackwellised. Heading, drift and scale are not drawn at the start, when nothing can test them. Each particle
holds them as a Gaussian, and decides them only as far as they have begun to move it.
"""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

from csiloc_ros.estimation.belief import Belief, Gaussian, World
from csiloc_ros.estimation.kalman.filter import KalmanFilter
from csiloc_ros.estimation.particles import Particles
from csiloc_ros.estimation.recovery import Recovery, drawn_around, drawn_from
from csiloc_ros.measurements import Estimate
from csiloc_ros.models.motion.kinematics import COURSE, FACING, POSITION, SIZE, as_matrix, as_xy
from csiloc_ros.models.motion.motion import AHEAD, ARM, ASIDE, HEADING, OPEN, Motion, noise
from csiloc_ros.models.motion.path import Move
from csiloc_ros.models.posterior import likeliest_floor, log_sum, normalised
from csiloc_ros.models.sensors.sensor import Likelihood, Poses, Posterior


@dataclass(frozen=True)
class ParticleParameters:
    fewer: int = 3  # times as few particles, once they have converged
    tested: float = 10.0  # resolutions of way behind them, and
    converged: float = 3.0  # resolutions of spread, at which they have
    grain: float = 0.5  # resolutions of position that a particle leaves undecided
    favour: float = 0.7  # power of their chance by which particles whose motion has failed get more than their share
    suspicion: float = 1e-3  # that chance, from which a robot may be going on while its wheels say that it stands
    returns: float = 0.06  # chance, for each independent observation, of coming back onto the map
    newcomers: float = 0.3  # share of the weight that goes to a new search
    unmoved: float = 0.8  # the most that goes to a guess: radios cannot tell that a robot was turned while off


class ParticleFilter:
    parameters = ParticleParameters()
    is_refuted = False

    def __init__(self, particles: Particles, world: World) -> None:
        self.particles, self._world, self._recovery = particles, world, Recovery(world.resolution)
        self._gaussian: Gaussian | None = None  # until the particles change

    @classmethod
    def started_by(
        cls, likelihood: Likelihood, since: Move, world: World, guess: Estimate | None
    ) -> ParticleFilter | None:
        """None if it points to no place. Particles that are drawn from it hold all it says, and need no weights."""
        if not likelihood.candidates:
            return None
        may_stray = bool(likelihood.off_map and world.reckoning.motion.trust.leaves_map)
        belief = cls(drawn_from(likelihood.candidates(), likelihood.t, since, world, may_stray), world)
        if guess:
            there, places = cls(drawn_around(guess, world), world), likelihood.candidates()
            evidence = there.particles.log_mean(likelihood.at(there._poses(likelihood.t, since)))
            evidence -= log_sum(places.log_prior + places.log_likelihood) - log_sum(places.log_prior)
            share = expit(logit(cls.parameters.unmoved) + min(evidence, 0))
            belief.particles = belief.particles.joined(there.particles, share)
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
    def gaussian(self) -> Gaussian:
        self._gaussian = self._gaussian or self._summarise()
        return self._gaussian

    @property
    def floor(self) -> int:
        floors = self._world.floors
        return likeliest_floor(self.particles.floor, self.particles.weights) if len(floors) > 1 else int(floors[0])

    @property
    def failure(self) -> float:
        return max(self._recovery.failure, float(self.particles.weights @ self._are_adrift))

    def way(self, move: Move) -> float:
        weights, adrift = self.particles.weights, float(self.particles.weights @ self._are_adrift)
        unmeasured = adrift / (adrift + self.parameters.suspicion) * math.sqrt(max(move.briskness * move.busy, 0))
        return max(move.length * float(weights @ abs(self.particles.course)), unmeasured)

    def suits(self, likelihood: Likelihood) -> bool:
        return True

    def predict(self, move: Move, motion: Motion, heeds_walls: bool) -> None:
        particles, world, start, self._gaussian = self.particles, self._world, self.particles.position, None
        particles.move(motion, move, world.rng)
        if move.length and particles.covariance[HEADING, HEADING].any():
            grain = self.parameters.grain * (world.resolution or move.length)
            particles.decide((AHEAD, ASIDE), grain**2 * max(grain / move.length, 1), world.rng)
        if heeds_walls and world.floor_plan.plans:
            ends = as_xy(start), as_xy(particles.position)
            particles.reweigh(world.floor_plan.along(*ends, particles.floor, may_leave=self.off_map > 0))
        world.stairs.sample(particles, move.busy, world.rng)

    def correct(self, likelihood: Likelihood, tempering: float, since: Move) -> Belief:
        particles, world, self._gaussian = self.particles, self._world, None
        if math.isfinite(likelihood.yaw_resolution):
            particles.decide((HEADING,), likelihood.yaw_resolution**2, world.rng)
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
            rivals, centre = likelihood.candidates(), complex(*particles.weights @ poses.xy)
            if self._recovery.is_lost(likelihood.t, evidence, rivals, tempering, centre, world.resolution):
                self.particles = particles.joined(
                    drawn_from(rivals, likelihood.t, since, world), self.parameters.newcomers
                )
        self._resample()
        if likelihood.smooth:
            pose = self.gaussian.estimate(likelihood.t, since, cmath.phase(world.reckoning.heading_at(likelihood.t)))
            if peak := likelihood.smooth.sole_peak(pose):
                return KalmanFilter(peak, likelihood.smooth, since, self.gaussian, world)
        return self

    def restart_motion(self) -> None:
        self.particles.guess(self._world.reckoning.motion, self._world.rng)
        self._gaussian = None

    def mount(self, lever: complex, sigma: float) -> None:
        self.particles.lever, self._gaussian = lever + sigma * noise(len(self.particles), self._world.rng), None
        self.particles.covariance[ARM] = self.particles.covariance[:, ARM] = 0

    @property
    def _are_adrift(self) -> np.ndarray:
        return self._world.reckoning.motion.modes.fails.take(self.particles.mode)

    def _poses(self, t: float, since: Move) -> Poses:
        particles, heading = self.particles, self._world.reckoning.heading_at(t)
        return Poses(as_xy(particles.after(since)), np.angle(particles.course * heading), particles.floor)

    def _resample(self) -> None:
        """Once half the particles have ceased to count."""
        particles, world, given, resolution = self.particles, self._world, self.parameters, self._world.resolution
        favour = (np.bincount(are_adrift := self._are_adrift, particles.weights) + 1e-9).take(
            are_adrift
        ) ** -given.favour
        shares = particles.weights * favour
        if shares.sum() ** 2 / (shares @ shares) < len(particles) / 2 or len(particles) > world.particles:
            tested = particles.weights @ ((particles.mileage > given.tested * resolution) * (1 - particles.off_map))
            has_converged = tested > 0.9 and self.extent[1] < given.converged * resolution
            count = -(-world.particles // (given.fewer if has_converged else 1))
            self.particles = particles.resampled(count, favour, world.rng)

    def _summarise(self) -> Gaussian:
        particles, weights, world = self.particles, self.particles.weights, self._world
        points = np.stack([particles.position, particles.course, particles.course, particles.lever], axis=1)
        states = np.concatenate([points.view(float), particles.drift[:, None]], axis=1)
        states -= (mean := weights @ states)
        covariance, to_map = world.reckoning.motion.trust.inflation * (states.T * weights) @ states, np.eye(SIZE)
        to_map[POSITION, POSITION] = to_map[FACING, COURSE] = to_map[COURSE, COURSE] = as_matrix(complex(*mean[COURSE]))
        covariance += to_map[:, OPEN] @ (particles.covariance @ weights.astype(np.float32)) @ to_map[:, OPEN].T
        # On the move, a sensor's errors average out in part. At a standstill they never do.
        way = np.minimum(particles.mileage, 1e6) @ weights / (self.parameters.converged * world.resolution + 1e-9)
        covariance[POSITION, POSITION] += ((world.resolution * math.exp(-way)) ** 2 + 1e-4) * np.eye(2)
        covariance[POSITION, POSITION] += self._recovery.scatter
        return Gaussian(mean, covariance, self.floor)
