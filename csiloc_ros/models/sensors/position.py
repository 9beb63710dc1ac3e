"""Positions from another system, such as satellites, so that a walk out of the building and back is one track."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from csiloc_ros.maps.site import Site
from csiloc_ros.measurements import PositionFix, SatelliteFix
from csiloc_ros.models.posterior import student_t
from csiloc_ros.models.sensors.region import grid_around, ground_floor
from csiloc_ros.models.sensors.sensor import Candidates, Likelihood, Poses, Prior, Sensor


@dataclass(frozen=True)
class PositionParameters:
    decorrelation: tuple[float, float] = (3.0, 5.0)  # m and s
    tail: float = 4.0  # degrees of freedom: near walls, satellite fixes are far worse than they claim
    open_sky: float = 5.0  # m; a receiver indoors claims a larger error
    near_survey: float = 2.0  # m


class PositionSensor(Sensor):
    parameters = PositionParameters()
    decorrelation = parameters.decorrelation

    def __init__(self, site: Site) -> None:
        self._site = site

    def likelihood(self, observation: PositionFix | SatelliteFix, prior: Prior) -> Likelihood | None:
        """None indoors, where satellites are tens of metres off. Single fixes are the radios' alone."""
        fix, given = self._on_map(observation), self.parameters
        if fix is None or not prior.is_tracking or (prior.is_indoors and self._site.rssi):
            return None
        centre, (variances, axes) = np.array([fix.x, fix.y]), np.linalg.eigh(fix.covariance)
        deviations = np.sqrt(variances.clip(1e-6))
        self.resolution, error = deviations[0] / 2, math.sqrt(variances.mean())

        def at(poses: Poses) -> np.ndarray:
            return student_t(np.sum(((poses.xy - centre) @ axes / deviations) ** 2, axis=1), given.tail, 2)

        def candidates() -> Candidates:
            standard, size = grid_around(np.zeros((1, 2)), 2 * given.tail)
            xy, zeros = centre + standard * deviations @ axes.T, np.zeros(len(standard))
            floor = np.full(len(xy), ground_floor(self._site))
            return Candidates(xy, floor, zeros, at(Poses(xy, zeros, floor)), size * deviations[0])

        is_outside = error <= given.open_sky and self._surveyed.query(centre)[0] > error + given.near_survey
        return Likelihood(fix.t, at, candidates, indoors=False if is_outside else None)

    def _on_map(self, fix: PositionFix | SatelliteFix) -> PositionFix | None:
        if isinstance(fix, PositionFix):
            return fix
        datum = self._site.survey.datum
        return datum.to_map(fix.t, fix.latitude, fix.longitude, fix.sigma**2 * np.eye(2)) if datum else None

    @cached_property
    def _surveyed(self) -> cKDTree:
        spots = self._site.survey.spots()
        if not len(spots) and self._site.ranging is not None:
            return cKDTree(grid_around(self._site.ranging.anchors.xyz[:, :2], self.parameters.near_survey)[0])
        return cKDTree(spots)
