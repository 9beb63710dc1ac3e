"""New clouds: where an observation points, or where the user does."""

from __future__ import annotations

import math

import numpy as np

from csiloc_ros.measurements import UNKNOWN_YAW_VARIANCE, Estimate
from csiloc_ros.models.motion.dead_reckoning import DeadReckoning
from csiloc_ros.models.motion.particles import Particles, as_points, noise
from csiloc_ros.models.posterior import normalised, systematic
from csiloc_ros.models.sensors.sensor import Evidence


def from_evidence(evidence: Evidence, count: int, reckoning: DeadReckoning, rng: np.random.Generator) -> Particles:
    places = evidence.places
    chosen = systematic(normalised(places.log_prior + evidence.everywhere), count, rng.random())
    position = as_points(places.xy[chosen]) + noise(count, rng) * places.size / 2
    particles = Particles.at(position, places.floor[chosen], reckoning.heading)
    reckoning.motion.guess(particles, np.arange(count), rng)
    particles.position = particles.after(reckoning.now.since(reckoning.at(evidence.t)))
    return particles


def from_pose(
    pose: Estimate, floors: np.ndarray, count: int, reckoning: DeadReckoning, rng: np.random.Generator
) -> Particles:
    """Without a floor, the pose may be on any."""
    variances, axes = np.linalg.eigh(pose.covariance)
    position = as_points(pose.xy + (rng.standard_normal((count, 2)) * np.sqrt(variances.clip(1e-6))) @ axes.T)
    floor = rng.choice(floors, count) if pose.floor is None else np.full(count, pose.floor)
    particles = Particles.at(position, floor, reckoning.heading)
    reckoning.motion.guess(particles, np.arange(count), rng)
    if pose.yaw_variance < UNKNOWN_YAW_VARIANCE:
        particles.turn = rng.normal(pose.yaw - reckoning.heading, math.sqrt(max(pose.yaw_variance, 1e-4)), count)
        particles.mileage[:] = math.inf  # no guess, so never to be redrawn
    return particles
