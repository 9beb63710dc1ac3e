"""`particle`: particles move freely in the plane and die at walls (LIAISON project, section II.B)."""

from __future__ import annotations

import numpy as np

from csiloc_ros.maps.site import Site
from csiloc_ros.measurements import Estimate
from csiloc_ros.published.trackers.cloud import FIRST_SPEED, ParticleFilter
from csiloc_ros.settings import Settings


class FreeParticles(ParticleFilter):
    """A state is x, y and their velocities. Without a floor plan there are no walls."""

    _COUNT = 1000

    def __init__(self, site: Site, settings: Settings) -> None:
        super().__init__(site, settings)
        self._grid = site.grid

    def _draw(self, pose: Estimate) -> np.ndarray:
        xy = self._rng.multivariate_normal(pose.xy, pose.covariance, 4 * self._count)
        if self._grid is not None and (free := self._grid.is_free(xy)).any():
            xy = xy[free]
        return np.c_[np.resize(xy, (self._count, 2)), self._rng.normal(0.0, FIRST_SPEED, (self._count, 2))]

    def _move(self, states: np.ndarray, dt: float) -> tuple[np.ndarray, np.ndarray]:
        xy, velocity = states[:, :2], states[:, 2:]
        acceleration = self._rng.normal(0.0, self._acceleration, xy.shape)
        reached = xy + velocity * dt + acceleration * dt**2 / 2
        possible = np.ones(len(xy), bool) if self._grid is None else ~self._grid.crosses_wall(xy, reached)
        return np.c_[reached, velocity + acceleration * dt], possible

    def _in_plane(self, states: np.ndarray) -> np.ndarray:
        return states
