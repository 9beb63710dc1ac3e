"""Starting, and starting again: where an observation points, or where the user does."""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass

import numpy as np
from scipy.special import logit

from csiloc_ros.estimation.belief import Gaussian, World
from csiloc_ros.estimation.particles import Particles
from csiloc_ros.measurements import UNKNOWN_YAW_VARIANCE, Estimate
from csiloc_ros.models.motion.kinematics import DRIFT, as_points, as_xy
from csiloc_ros.models.motion.motion import noise
from csiloc_ros.models.motion.path import Move
from csiloc_ros.models.posterior import NEGLIGIBLE, log_sum, normalised, scatter, systematic
from csiloc_ros.models.sensors.sensor import YAW_WITHIN, Candidates


@dataclass(frozen=True)
class RecoveryParameters:
    hazard: float = 0.002  # chance, at each observation, that the receiver has not moved as was measured
    relapse: float = 0.1  # that chance right after it has happened,
    heals: float = 20.0  # and the s over which it falls again
    slack: float = 0.3  # log-odds for each observation by which elsewhere may fit better, without raising doubt
    least_tempering: float = 0.3  # so that a robot that stands where it was put down notices too
    most: float = 2.5  # log-odds from one observation: one or two wild scans are not enough
    lasting: float = 0.27  # share of how far single fixes lie from the track that tracking cannot remove
    farthest: float = 10.0  # resolutions, beyond which a fix is a rival and says nothing of that
    settles: float = 3.0  # independent observations over which it is averaged


@dataclass(frozen=True)
class StrayParameters:
    """Of a receiver that is switched on off the map."""

    chance: float = 0.15
    share: float = 0.3  # of the particles: it has more ground to be on
    spread: float = 12.0  # resolutions from where the observation points


_STRAY = StrayParameters()
_UNDECIDED = 1e-3  # share of the prior that stays open in particles that take over from a Kalman filter


class Recovery:
    """Shiryaev's filter for a change: the chance that the receiver is elsewhere than its motion has led the belief."""

    parameters = RecoveryParameters()

    def __init__(self, resolution: float) -> None:
        self._odds, self._alarmed, self._t = 0.0, -math.inf, 0.0
        self.scatter = self._lasting = (resolution / 2) ** 2 * np.eye(2)  # what it adds to a position's covariance

    @property
    def failure(self) -> float:
        """An alarm counts for as long as a relapse is likely."""
        return max(self._odds / (1 + self._odds), math.exp(min(self._alarmed - self._t, 0) / self.parameters.heals))

    def is_lost(
        self, t: float, evidence: float, rivals: Candidates, tempering: float, centre: complex, resolution: float
    ) -> bool:
        """Whether elsewhere has become the likelier, given the log `evidence` for a belief about this `centre`."""
        given, self._t, tempering = self.parameters, t, max(tempering, self.parameters.least_tempering)
        anywhere = log_sum(log_weights := rivals.log_prior + rivals.log_likelihood)
        surprise = anywhere - log_sum(rivals.log_prior) - evidence - given.slack
        hazard = given.hazard + given.relapse * math.exp(min(self._alarmed - t, 0) / given.heals)
        self._odds = (self._odds + hazard) * math.exp(min(tempering * surprise, given.most))

        (likely,) = (log_weights > anywhere - NEGLIGIBLE).nonzero()
        offsets, weights = as_points(rivals.xy.take(likely, axis=0)) - centre, normalised(log_weights.take(likely))
        near = offsets / np.maximum(abs(offsets) / (given.farthest * resolution + 1e-9), 1)
        self._lasting = (
            self._lasting + (scatter(given.lasting * near, weights) - self._lasting) * tempering / given.settles
        )
        self.scatter = self._lasting
        if is_lost := self._odds >= 1:
            self._odds, self._alarmed = 0.0, t
        elif self._odds > 2 * given.hazard:
            self.scatter = self._lasting + self._odds / (1 + self._odds) * scatter(offsets, weights)
        return is_lost


def drawn_from(candidates: Candidates, t: float, since: Move, world: World, may_stray: bool = False) -> Particles:
    """For the instant from which the move `since` leads to `t`, which is that of the candidates."""
    (xy, floor, log_prior, log_likelihood, size, yaw), count, rng = candidates, world.particles, world.rng
    chosen = systematic(normalised(log_prior + log_likelihood), count, rng.random())
    particles = _at(as_points(xy[chosen]) + noise(count, rng) * size / 2, floor[chosen], world)
    if yaw is not None:
        particles.face(yaw[chosen] - cmath.phase(world.reckoning.heading_at(t)), YAW_WITHIN**2)
    if may_stray:
        strays = rng.random(count) < _STRAY.share
        particles.position += strays * noise(count, rng) * (_STRAY.spread * world.resolution)
        particles.off_map = 1.0 * strays
        particles.reweigh(strays * (logit(_STRAY.chance) - logit(_STRAY.share)))
    particles.position = 2 * particles.position - particles.after(since)
    particles.reweigh(world.floor_plan.at(as_xy(particles.position), particles.floor))
    return particles


def drawn_around(pose: Estimate, world: World) -> Particles:
    """Without a floor, the pose may be on any."""
    count, rng, (variances, axes) = world.particles, world.rng, np.linalg.eigh(pose.covariance)
    xy = pose.xy + (rng.standard_normal((count, 2)) * np.sqrt(variances.clip(1e-6))) @ axes.T
    floor = rng.choice(world.floors, count) if pose.floor is None else np.full(count, pose.floor)
    particles = _at(as_points(xy), floor, world)
    if pose.yaw_variance < UNKNOWN_YAW_VARIANCE:
        half = max(pose.yaw_variance, 1e-6) / 2  # among the particles, and within each
        particles.face(rng.normal(pose.yaw - world.reckoning.heading, math.sqrt(half), count), half)
        particles.mileage[:] = math.inf
    return particles


def drawn_like(gaussian: Gaussian, world: World) -> Particles:
    states = world.rng.multivariate_normal(gaussian.mean, gaussian.covariance, world.particles, "ignore", method="eigh")
    position, _, course, lever = np.ascontiguousarray(states[:, :DRIFT]).view(complex).T.copy()
    particles = _at(position, np.full(len(states), gaussian.floor), world)
    if gaussian.has_rough_heading and world.reckoning.rolls:
        particles.course, particles.lever, particles.drift = course, lever, states[:, DRIFT].copy()
        particles.covariance *= _UNDECIDED
        particles.mileage[:] = math.inf
    return particles


def _at(position: np.ndarray, floor: np.ndarray, world: World) -> Particles:
    (particles := Particles.at(position, floor)).guess(world.reckoning.motion, world.rng)
    return particles
