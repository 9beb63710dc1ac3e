"""How particles follow the dead-reckoned path, and how wrong that path may be."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np

from csiloc_ros.models.motion.particles import Particles, noise
from csiloc_ros.models.motion.path import Move

_SLOPPINESS = 0.8  # spread of its logarithm: the filter finds out how good this robot's or walker's reckoning is
_GROUND_CHANGES = 50.0  # m after which that may be different
_COMPASS_ERROR = 0.15  # rad


class Motion(Protocol):
    @property
    def patience(self) -> float:
        """Over how many of a sensor's usual errors of way it is steady enough to average them."""

    @property
    def leaves(self) -> float:
        """The chance, for each new observation, of leaving the survey; none if there is nothing to coast on."""

    @property
    def inflation(self) -> float:
        """Of the cloud's covariance: the less patience, the more often one error is counted as news."""

    def guess(self, particles: Particles, which: np.ndarray, rng: np.random.Generator) -> None:
        """Draw afresh how the particles at these indices move."""

    def predict(self, particles: Particles, move: Move, rng: np.random.Generator) -> None: ...


@dataclass(frozen=True)
class OdometryModel:
    """Wheels or steps. The figures down to the lever are standard deviations."""

    slip: float  # m per √m
    creep: float  # m per √s
    veer: float  # rad per √m
    oversteer: float  # rad per √rad
    scale_sigma: float  # of the logarithm of the scale
    scale_walk: float  # per √m
    drift_sigma: float  # rad/m
    drift_walk: float  # per √m
    lever_sigma: float  # m
    compass: float  # the chance that the path's frame is about the map's
    miscalibrated: float  # the chance of a scale that is far off, as with a radius entered for a diameter
    patience: float
    leaves: float
    inflation: float
    usual: tuple[float, float, complex] = (1.0, 0.0, 0j)  # stretch, drift and lever

    def noise(self, move: Move) -> tuple[Any, Any]:
        """The variances that a move adds to each axis of the position, and to the heading bias. It may hold arrays."""
        seconds = np.clip(move.duration - move.rest, 0, 60)
        slip = self.slip**2 * move.length + self.creep**2 * seconds
        return slip, self.veer**2 * move.length + self.oversteer**2 * move.turning

    def guess(self, particles: Particles, which: np.ndarray, rng: np.random.Generator) -> None:
        count = len(which)
        aligned, miscalibrated = rng.random((2, count)) < [[self.compass], [self.miscalibrated]]
        particles.turn[which] = np.where(aligned, rng.normal(0, _COMPASS_ERROR, count), _any_way(count, rng))
        stretch, drift, lever = self.usual
        particles.stretch[which] = stretch * rng.lognormal(0, np.where(miscalibrated, 0.5, self.scale_sigma))
        particles.drift[which] = rng.normal(drift, self.drift_sigma, count)
        particles.lever[which] = lever + noise(count, rng) * self.lever_sigma
        particles.sloppiness[which] = rng.lognormal(0, _SLOPPINESS, count)

    def predict(self, particles: Particles, move: Move, rng: np.random.Generator) -> None:
        count, root = len(particles), math.sqrt(move.length)
        changed = np.flatnonzero(rng.random(count) < move.length / _GROUND_CHANGES)
        particles.sloppiness[changed] = rng.lognormal(0, _SLOPPINESS, len(changed))
        veer, stretch, drift = rng.standard_normal((3, count)) * particles.sloppiness
        veer *= math.hypot(self.veer * root, self.oversteer * math.sqrt(move.turning))
        slip = particles.sloppiness * math.hypot(self.slip * root, self.creep * math.sqrt(min(move.busy, 60)))
        half_turn = (particles.drift * move.length + veer) / 2
        particles.turn += half_turn
        particles.position = particles.after(move) + noise(count, rng) * slip
        particles.turn += half_turn
        particles.stretch *= np.exp(stretch * self.scale_walk * root)
        particles.drift += drift * self.drift_walk * root


@dataclass(frozen=True)
class RandomWalk:
    """Nothing tells of motion: each particle keeps its course and speed until, now and then, it takes new ones."""

    patience: float = 0.2
    leaves: float = 0.0
    inflation: float = 1.5
    slowest: float = 0.15  # m/s
    fastest: float = 1.6
    course_lasts: float = 15.0  # s
    new_pace: float = 0.7  # chance that a new course comes with a new speed
    veer: float = 0.15  # rad per √s
    surge: float = 0.1  # of the logarithm of the speed, per √s
    creep: float = 0.1  # m per √s

    def guess(self, particles: Particles, which: np.ndarray, rng: np.random.Generator) -> None:
        particles.turn[which], particles.stretch[which] = _any_way(len(which), rng), self._speeds(len(which), rng)
        particles.drift[which] = particles.lever[which] = 0

    def predict(self, particles: Particles, move: Move, rng: np.random.Generator) -> None:
        count, root = len(particles), math.sqrt(min(move.busy, 60))
        turns = np.flatnonzero(rng.random(count) < -math.expm1(-move.busy / self.course_lasts))
        paces = turns[rng.random(len(turns)) < self.new_pace]
        particles.turn[turns], particles.stretch[paces] = _any_way(len(turns), rng), self._speeds(len(paces), rng)
        veer, surge = rng.standard_normal((2, count)) * root
        particles.turn += self.veer * veer
        particles.stretch = np.clip(particles.stretch * np.exp(self.surge * surge), self.slowest / 10, 2 * self.fastest)
        straight = min(1, math.sqrt(self.course_lasts / (move.busy + 1e-9)))  # over a long silence, the way winds
        particles.position = particles.after(move._replace(shift=move.shift * straight))
        particles.position += noise(count, rng) * self.creep * root

    def _speeds(self, count: int, rng: np.random.Generator) -> np.ndarray:
        return np.exp(rng.uniform(math.log(self.slowest), math.log(self.fastest), count))


def _any_way(count: int, rng: np.random.Generator) -> np.ndarray:
    return rng.uniform(-math.pi, math.pi, count)


WHEELS = OdometryModel(
    slip=0.02,
    creep=0.003,
    veer=0.005,
    oversteer=0.015,
    scale_sigma=0.03,
    scale_walk=0.001,
    drift_sigma=0.02,
    drift_walk=0.0003,
    lever_sigma=0.15,
    compass=0.0,
    miscalibrated=0.05,
    patience=1.5,
    leaves=0.01,
    inflation=0.95,
)
STEPS = OdometryModel(
    slip=0.3,
    creep=0.1,
    veer=0.03,
    oversteer=0.05,
    scale_sigma=0.1,
    scale_walk=0.01,
    drift_sigma=0.0,
    drift_walk=0.0,
    lever_sigma=0.0,
    compass=0.0,
    miscalibrated=0.0,
    patience=0.3,
    leaves=0.01,
    inflation=3.0,
)
STEPS_BY_COMPASS = replace(STEPS, compass=0.9)
FOOT = replace(
    WHEELS, slip=0.1, creep=0.03, veer=0.01, oversteer=0.0, drift_sigma=0.003, lever_sigma=0.0, miscalibrated=0.0
)
RANDOM_WALK = RandomWalk()
