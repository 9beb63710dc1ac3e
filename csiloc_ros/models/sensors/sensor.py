"""What the tracker needs from a radio, whatever its kind."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from csiloc_ros.maps.anchors import Anchors
from csiloc_ros.models.posterior import log_sum
from csiloc_ros.models.sensors.region import log_prior


@dataclass(frozen=True, eq=False)
class Places:
    """Points at which to look for a lost receiver, each standing for a patch of `size` metres."""

    xy: np.ndarray
    floor: np.ndarray
    log_prior: np.ndarray  # normalised
    size: float

    @classmethod
    def among(cls, anchors: Anchors, xy: np.ndarray, size: float, floor: int) -> Places:
        prior = log_prior(anchors, xy)
        return cls(xy, np.full(len(xy), floor), prior - log_sum(prior), size)


@dataclass(frozen=True, eq=False)
class Verdict:
    """Where the receiver is thought to have been, once the evidence is in."""

    xy: np.ndarray
    floor: np.ndarray
    weights: np.ndarray
    log_likelihood: np.ndarray


@dataclass(frozen=True, eq=False)
class Evidence:
    """What one observation says about where the receiver was at `t`."""

    t: float
    at: Callable[[np.ndarray, np.ndarray], np.ndarray]  # log-likelihood at xy (n, 2) and floor (n,)
    places: Places
    everywhere: np.ndarray  # the same at `places`
    tempering: float  # 0 to 1: how much of it is news
    settle: Callable[[Verdict], float | None]
    """Lets the sensor learn about its radios. Gives the error in metres that no number of such observations would
    average away, or None if this one did not bear on the position."""
    off_survey: Callable[[np.ndarray, np.ndarray], np.ndarray] | None = None
    """For fingerprints, which know only surveyed ground: what takes the place of `at` if the receiver has left it."""


class Journey(NamedTuple):
    """What a sensor is told of the track so far."""

    travelled: float  # m
    patience: float  # the usual errors' worth of way over which the motion model averages a sensor's errors
    blur: float  # m, of the sharpest sensor
    centre: complex  # x + iy
    spread: float  # m about it; infinite before the first fix


class Sensor(Protocol):
    def evidence(self, observation: Any, journey: Journey) -> Iterator[Evidence]:
        """One piece for each moment that the observation speaks of; none if it is of no use."""


@dataclass
class Tempering:
    """Errors repeat until the receiver has moved some `distance`, or the world has for some `time`."""

    distance: float
    time: float
    _t: float = -math.inf
    _travelled: float = 0.0

    def since_last(self, t: float, travelled: float, patience: float = 1.0) -> float:
        change = max(t - self._t, 0) / self.time + (travelled - self._travelled) / self.distance
        self._t, self._travelled = t, travelled
        return -math.expm1(-change / patience)
