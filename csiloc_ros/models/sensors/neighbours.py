"""The nearest neighbours in the survey, where `build` found them to beat the radio's own model."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from csiloc_ros.maps.floors import stack_floors
from csiloc_ros.maps.radio.neighbours import NeighbourMap
from csiloc_ros.measurements import Estimate
from csiloc_ros.models.motion.kinematics import as_points
from csiloc_ros.models.posterior import fix_from, normalised, scatter, student_t
from csiloc_ros.models.sensors.sensor import Candidates, Likelihood, Poses, Prior, Sensor


@dataclass(frozen=True)
class NeighbourParameters:
    sharpest: float = (
        5.0  # for the covariance and for tracking: on another day, the nearest row is less sure to be right
    )
    decorrelation_time: float = 30.0  # s
    tail: float = 4.0  # degrees of freedom of the distance from a surveyed place


_GIVEN = NeighbourParameters()


def neighbours_fix(neighbours: NeighbourMap, t: float, log_distances: np.ndarray) -> Estimate:
    fix = fix_from(t, neighbours.xy, neighbours.floor, -neighbours.sharpness * log_distances, neighbours.spacing / 10)
    weights = normalised(-min(neighbours.sharpness, _GIVEN.sharpest) * log_distances)
    covariance = scatter(as_points(neighbours.xy - fix.xy), weights) + np.eye(2) * neighbours.resolution**2
    return replace(fix, covariance=neighbours.inflation * covariance)


class NeighbourSensor(Sensor):
    def __init__(self, neighbours: NeighbourMap, read: Callable[[Any], tuple[np.ndarray, np.ndarray]]) -> None:
        """`read` gives an observation's transmitters and their features."""
        self._map, self._read = neighbours, read
        places, self._first, place = np.unique(
            stack_floors(neighbours.xy, neighbours.floor), axis=0, return_index=True, return_inverse=True
        )
        self._tree, self._place = cKDTree(places), place.ravel()
        self.resolution = neighbours.resolution
        self.decorrelation = 2 * self.resolution, _GIVEN.decorrelation_time

    def locate(self, observation: Any) -> Estimate | None:
        distances = self._log_distances(observation)
        return None if distances is None else neighbours_fix(self._map, observation.t, distances)

    def likelihood(self, observation: Any, prior: Prior) -> Likelihood | None:
        if prior.is_outdoors or (distances := self._log_distances(observation)) is None:
            return None
        weights, spacing = normalised(-min(self._map.sharpness, _GIVEN.sharpest) * distances), self._map.spacing
        by_place = np.log(np.bincount(self._place, weights) / np.bincount(self._place) + 1e-9)

        def at(poses: Poses) -> np.ndarray:
            away, place = self._tree.query(stack_floors(poses.xy, poses.floor))
            return by_place[place] + student_t((away / (2 * self.resolution)) ** 2, _GIVEN.tail, 2)

        places = self._map.xy[self._first], self._map.floor[self._first]
        return Likelihood(observation.t, at, lambda: Candidates(*places, 0 * by_place, by_place, spacing))

    def _log_distances(self, observation: Any) -> np.ndarray | None:
        (distances,) = self._map.log_distances(self._map.pooled(*self._read(observation))[None])
        return distances if np.isfinite(distances).any() else None
