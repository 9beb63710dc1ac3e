"""`voronoi`: particles run along the floor plan's Voronoi graph (LIAISON project, section II.B)."""

from __future__ import annotations

import numpy as np

from csiloc_ros.errors import CsilocError
from csiloc_ros.maps.site import Site
from csiloc_ros.measurements import Estimate
from csiloc_ros.models.posterior import normalised
from csiloc_ros.published.trackers.cloud import FIRST_SPEED, Cloud, ParticleFilter, log_gaussian
from csiloc_ros.published.trackers.rails import Rails
from csiloc_ros.settings import Settings

_START_SPACING = 0.25  # m between the points of the graph that particles start from


class GraphParticles(ParticleFilter):
    """A state is an edge, the distance along it, and the speed."""

    _COUNT = 200

    def __init__(self, site: Site, settings: Settings) -> None:
        if site.grid is None or site.graph is None:
            raise CsilocError("voronoi needs a floor plan; build the site with --map")
        if not site.graph.edges:
            raise CsilocError("voronoi needs a floor plan with free space to move in; this one has none")
        super().__init__(site, settings)
        self._grid, self._rails = site.grid, Rails(site.graph)
        self._starts = np.column_stack(self._rails.samples(_START_SPACING))
        self._starts_xy = self._rails.xy(self._starts[:, 0].astype(int), self._starts[:, 1])

    def _draw(self, pose: Estimate) -> np.ndarray:
        chosen = self._rng.choice(len(self._starts), self._count, p=normalised(log_gaussian(self._starts_xy, pose)))
        return np.c_[self._starts[chosen], abs(self._rng.normal(0.0, FIRST_SPEED, self._count))]

    def _move(self, states: np.ndarray, dt: float) -> tuple[np.ndarray, np.ndarray]:
        edge, acceleration = states[:, 0].astype(int), self._rng.normal(0.0, self._acceleration, len(states))
        step, speed = states[:, 2] * dt + acceleration * dt**2 / 2, states[:, 2] + acceleration * dt
        back = step < 0  # going backwards is going forwards on the opposite edge
        distance = np.where(back, self._rails.length[edge] - states[:, 1], states[:, 1]) + abs(step)
        edge, distance = self._rails.carry_over(edge ^ back, distance, self._rng)
        return np.c_[edge, distance, np.where(back, -speed, speed)], np.ones(len(states), bool)

    def _in_plane(self, states: np.ndarray) -> np.ndarray:
        edge, distance, speed = states[:, 0].astype(int), states[:, 1], states[:, 2:]
        return np.c_[self._rails.xy(edge, distance), speed * self._rails.direction(edge, distance)]

    def _unseen_variance(self, cloud: Cloud) -> float:
        """The truth is anywhere between the walls, not on the line midway."""
        clearance = self._grid.sample(self._grid.clearance, cloud.xy)
        return super()._unseen_variance(cloud) + float(cloud.weights @ clearance**2) / 3
