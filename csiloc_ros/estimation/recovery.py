"""Starting, and starting again: where an observation points, or where the user does."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from csiloc_ros.estimation.belief import World
from csiloc_ros.estimation.particles import Particles
from csiloc_ros.measurements import UNKNOWN_YAW_VARIANCE, Estimate
from csiloc_ros.models.motion.kinematics import as_points, as_xy
from csiloc_ros.models.motion.motion import noise
from csiloc_ros.models.motion.path import Move
from csiloc_ros.models.posterior import log_sum, normalised, systematic
from csiloc_ros.models.sensors.sensor import Candidates


@dataclass
class Recovery:
    """Page's cumulative sum of how much better the observations fit the site at large than the belief."""

    slack: float = 0.3  # log-odds for each observation by which they may, without raising doubt
    alarm: float = 6.0  # doubt at which the whole site is searched again
    least_tempering: float = 0.3  # so that a robot that stands where it was put down notices too
    doubt: float = 0.0

    def is_lost(self, evidence: float, candidates: Candidates, tempering: float) -> bool:
        anywhere = log_sum(candidates.log_likelihood + candidates.log_prior) - log_sum(candidates.log_prior)
        surprise = min(anywhere - evidence - self.slack, self.alarm - 1)  # one wild scan is not enough
        self.doubt = max(0.0, self.doubt + max(tempering, self.least_tempering) * surprise)
        if lost := self.doubt > self.alarm:
            self.doubt = 0.0
        return lost


def drawn_from(candidates: Candidates, since: Move, world: World) -> Particles:
    """For the instant from which the move `since` leads to that of the candidates."""
    (xy, floor, log_prior, log_likelihood, size), count, rng = candidates, world.particles, world.rng
    chosen = systematic(normalised(log_prior + log_likelihood), count, rng.random())
    particles = _at(as_points(xy[chosen]) + noise(count, rng) * size / 2, floor[chosen], world)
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
        bias = rng.normal(pose.yaw - world.reckoning.heading, math.sqrt(max(pose.yaw_variance, 1e-6)), count)
        particles.course = abs(particles.course) * np.exp(1j * bias)
        particles.mileage[:] = math.inf  # no guess, so never to be drawn again
    return particles


def _at(position: np.ndarray, floor: np.ndarray, world: World) -> Particles:
    world.reckoning.motion.draw(particles := Particles.at(position, floor), np.arange(len(position)), world.rng)
    return particles
