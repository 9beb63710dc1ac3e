"""How particles follow a dead-reckoned path, and how wrong that path may be."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from csiloc_ros.tracking.default.particles import Particles, noise


@dataclass(frozen=True)
class Move:
    """A stretch of the path, in its own frame."""

    shift: complex
    length: float  # m along the way
    turning: float  # rad, summed without sign
    duration: float


class Motion(Protocol):
    def guess(self, particles: Particles, rng: np.random.Generator) -> None:
        """Draw turn, stretch and drift afresh."""

    def predict(self, particles: Particles, move: Move, rng: np.random.Generator) -> None: ...


@dataclass(frozen=True)
class Reckoned:
    """Wheels or steps. Errors are random walks: each figure is a standard deviation after one metre, radian or second."""

    slip: float  # m per √m
    creep: float  # m per √s
    veer: float  # rad per √m
    oversteer: float  # rad per √rad
    stretch: float  # of the log of the scale, at the start
    stretch_walk: float  # per √m
    drift: float  # rad/m, at the start
    drift_walk: float  # per √m
    compass: float  # the chance that the path's frame is about the map's

    def guess(self, particles: Particles, rng: np.random.Generator) -> None:
        count = len(particles)
        aligned = rng.random(count) < self.compass
        particles.turn = np.where(aligned, rng.normal(0, K['compass'], count), rng.uniform(-math.pi, math.pi, count))
        miscalibrated = rng.random(count) < K['miscal']  # such as a radius entered for a diameter
        particles.stretch = np.exp(rng.normal(0, np.where(miscalibrated, 0.5, self.stretch)))
        particles.drift = rng.normal(0, self.drift, count)

    def predict(self, particles: Particles, move: Move, rng: np.random.Generator) -> None:
        count, root = len(particles), math.sqrt(move.length)
        veer, stretch, drift = rng.standard_normal((3, count))
        swing = particles.drift * move.length + veer * math.sqrt(self.veer**2 * move.length + self.oversteer**2 * move.turning)
        particles.turn += swing / 2
        particles.position += particles.gain * move.shift
        particles.turn += swing / 2
        particles.position += noise(count, rng) * math.sqrt(self.slip**2 * move.length + self.creep**2 * move.duration)
        particles.stretch *= np.exp(stretch * self.stretch_walk * root)
        particles.drift += drift * self.drift_walk * root


K = dict(compass=0.2, miscal=0.1, slow=0.1, fast=1.6, change=8.0, veer=0.25, creep=0.1, swalk=0.1, respeed=0.3)


class Unmeasured:
    """Nothing tells of motion: each particle keeps its course and speed until, now and then, it takes new ones."""

    def guess(self, particles: Particles, rng: np.random.Generator) -> None:
        count = len(particles)
        particles.turn = rng.uniform(-math.pi, math.pi, count)
        particles.stretch = _speeds(count, rng)
        particles.drift = np.zeros(count)

    def predict(self, particles: Particles, move: Move, rng: np.random.Generator) -> None:
        count, root = len(particles), math.sqrt(move.duration)
        turns = np.flatnonzero(rng.random(count) < -math.expm1(-move.duration / K['change']))
        particles.turn[turns] = rng.uniform(-math.pi, math.pi, len(turns))
        paces = turns[rng.random(len(turns)) < K['respeed']]
        particles.stretch[paces] = _speeds(len(paces), rng)
        veer, speed = rng.standard_normal((2, count)) * root
        particles.turn += K['veer'] * veer
        particles.stretch = np.minimum(particles.stretch * np.exp(K['swalk'] * speed), 3.0)
        particles.position += particles.gain * move.shift + noise(count, rng) * K['creep'] * root


def _speeds(count: int, rng: np.random.Generator) -> np.ndarray:
    """From a crawl to a brisk walk."""
    return np.exp(rng.uniform(math.log(K['slow']), math.log(K['fast']), count))


WHEELS = Reckoned(slip=0.05, creep=0.005, veer=0.02, oversteer=0.04, stretch=0.03, stretch_walk=0.004, drift=0.02, drift_walk=0.002, compass=0.0)
STEPS = Reckoned(slip=0.25, creep=0.1, veer=0.03, oversteer=0.05, stretch=0.12, stretch_walk=0.01, drift=0.0, drift_walk=0.0, compass=0.7)
UNMEASURED = Unmeasured()
