"""Changes of floor. Stairs and lifts are not on the plan, so they may be anywhere."""

from __future__ import annotations

import math

import numpy as np

from csiloc_ros.measurements import BodyState, Pressure
from csiloc_ros.models.motion.particles import Particles
from csiloc_ros.signals.altimeter import Altimeter

_UNSEEN, _DESPITE_BAROMETER = 0.01, 0.0005  # changes of floor per second that nothing tells of
_STOREY, _STOREY_SPREAD = 3.7, 0.3  # m, and of its logarithm
_ON_STAIRS = {"stairs_up": 0.25, "stairs_down": -0.3}  # m/s
_SETTLES = 30.0  # s after which part of a storey is taken for a ramp, or for the weather


class Stairs:
    def __init__(self, floors: np.ndarray) -> None:
        self._floors, self._altimeter = floors, Altimeter()
        self._rise = 0.0  # m that the particles have yet to climb
        self._t = self._worn_t = -math.inf

    @property
    def is_climbing(self) -> bool:
        """By so much that the particles should follow, even in a lift."""
        return abs(self._rise) > 0.5

    def note(self, measurement: object, t: float) -> None:
        if len(self._floors) < 2:
            return
        self._t = t
        if isinstance(measurement, Pressure):
            self._rise += self._altimeter.push(measurement)
        elif isinstance(measurement, BodyState):
            elapsed, self._worn_t = min(t - self._worn_t, 1.0), t
            self._rise += _ON_STAIRS.get(measurement.activity, 0) * elapsed * (not self._altimeter.is_alive(t))

    def forget(self) -> None:
        self._rise = 0.0

    def take(self, particles: Particles, duration: float, rng: np.random.Generator) -> None:
        if len(self._floors) < 2:
            return
        rate = _DESPITE_BAROMETER if self._altimeter.is_alive(self._t) else _UNSEEN
        which = np.flatnonzero(rng.random(len(particles)) < min(rate * duration, 0.3))
        self._move(particles, which, rng.choice([-1, 1], len(which)))
        rise, self._rise = self._rise, 0.0
        particles.climbed *= math.exp(-duration / _SETTLES * (abs(rise) < 0.1 * duration))
        if rise:
            new = np.flatnonzero(abs(particles.climbed) * particles.storey < 0.5)
            particles.storey[new] = _STOREY * rng.lognormal(0, _STOREY_SPREAD, len(new))
            particles.climbed += rise / particles.storey
            which = np.flatnonzero(storeys := particles.climbed.round())
            particles.climbed -= storeys
            self._move(particles, which, storeys[which].astype(int))

    def _move(self, particles: Particles, which: np.ndarray, storeys: np.ndarray) -> None:
        index = np.searchsorted(self._floors, particles.floor[which]) + storeys
        particles.floor[which] = self._floors[index.clip(0, len(self._floors) - 1)]
