"""Changes of floor. Stairs and lifts are not on the plan, so they may be anywhere."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from csiloc_ros.measurements import BodyState, Pressure
from csiloc_ros.signals.altimeter import Altimeter


@dataclass(eq=False)
class Heights:
    """Many guesses at how high the receiver is."""

    floor: np.ndarray
    climbed: np.ndarray  # storeys above that floor
    storey: np.ndarray  # m; 0 until it first climbs


@dataclass(frozen=True)
class StairsParameters:
    unseen: float = 0.01  # changes of floor per second that nothing tells of
    despite_barometer: float = 0.0005  # the same, while a barometer says that there are none
    storey: float = 3.7  # m
    storey_sigma: float = 0.3  # of its logarithm
    on_stairs: float = 0.27  # m/s of rise or fall
    settles: float = 30.0  # s after which part of a storey is taken for a ramp, or for the weather
    level: float = 0.1  # m/s below which nobody is climbing


class Stairs:
    parameters = StairsParameters()

    def __init__(self, floors: np.ndarray) -> None:
        self._floors, self._altimeter = floors, Altimeter()
        self.rise = 0.0  # m that the belief has yet to climb
        self._t = self._worn_t = -math.inf

    def update(self, measurement: object, t: float) -> None:
        self._t = t
        if isinstance(measurement, Pressure):
            self.rise += self._altimeter.push(measurement)
        elif isinstance(measurement, BodyState):
            elapsed, self._worn_t = min(t - self._worn_t, 1.0), t
            way = (measurement.activity == "stairs_up") - (measurement.activity == "stairs_down")
            self.rise += way * self.parameters.on_stairs * elapsed * (not self._altimeter.is_alive(t))

    def sample(self, heights: Heights, duration: float, rng: np.random.Generator) -> None:
        if len(self._floors) < 2:
            return
        given = self.parameters
        rate = given.despite_barometer if self._altimeter.is_alive(self._t) else given.unseen
        which = np.flatnonzero(rng.random(len(heights.floor)) < -math.expm1(-rate * duration))
        self._move(heights, which, rng.choice([-1, 1], len(which)))
        heights.climbed *= math.exp(-duration / given.settles * (abs(self.rise) < given.level * duration))
        if self.rise:
            new = np.flatnonzero(abs(heights.climbed) * heights.storey < 0.5)
            heights.storey[new] = given.storey * rng.lognormal(0, given.storey_sigma, len(new))
            heights.climbed += self.rise / heights.storey
            which = np.flatnonzero(storeys := heights.climbed.round())
            heights.climbed -= storeys
            self._move(heights, which, storeys[which].astype(int))

    def _move(self, heights: Heights, which: np.ndarray, storeys: np.ndarray) -> None:
        index = np.searchsorted(self._floors, heights.floor[which]) + storeys
        heights.floor[which] = self._floors[index.clip(0, len(self._floors) - 1)]
