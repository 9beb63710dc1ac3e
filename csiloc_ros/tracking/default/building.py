"""The building as soft evidence: plans have closed doors, and true positions fall on occupied cells."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from csiloc_ros.maps.site import Site
from csiloc_ros.measurements import PositionFix
from csiloc_ros.positioning.default.region import grid_around
from csiloc_ros.tracking.default.particles import Particles, as_xy

_BEING_OFF_FREE = -3.0  # log-odds
_ENTERING_WALL = -4.0
_EACH_METRE_OFF_FREE = -3.0
_UNDER_OPEN_SKY = 5.0  # m; a satellite receiver indoors claims less
_NEAR_SURVEY = 2.0  # m
_CHANGES_FLOOR = 0.01  # per second


class Building:
    def __init__(self, site: Site) -> None:
        self._site, self._floors = site, site.floors
        self.has_floors = site.survey.has_floors
        self._grid = site.grid if len(site.floors) == 1 else None  # one plan cannot be right for several floors

    def is_outside(self, fix: PositionFix) -> bool:
        """Whether a fix is both good and clear of the survey, where fingerprints and walls would only mislead."""
        deviation = math.sqrt(np.trace(fix.covariance) / 2)
        return deviation <= _UNDER_OPEN_SKY and self._surveyed.query((fix.x, fix.y))[0] > deviation + _NEAR_SURVEY

    @cached_property
    def _surveyed(self) -> cKDTree:
        spots = self._site.survey.spots()
        if not len(spots) and self._site.ranging is not None:
            return cKDTree(grid_around(self._site.ranging.anchors.xyz[:, :2], _NEAR_SURVEY)[0])
        return cKDTree(spots)

    def weigh_start(self, particles: Particles) -> None:
        if self._grid is not None:
            particles.reweigh(_BEING_OFF_FREE * ~self._grid.is_free(particles.xy))

    def weigh_move(self, particles: Particles, start: np.ndarray) -> None:
        """From the points `start` to where the particles are now."""
        if self._grid is None:
            return
        length = np.abs(particles.position - start)
        room = self._grid.sample(self._grid.clearance, as_xy(start))
        if not len(near := (room < length + 2 * self._grid.resolution).nonzero()[0]):  # the others stay in the open
            return
        before, after, cost = as_xy(start[near]), as_xy(particles.position[near]), np.zeros(len(particles))
        enters = (room[near] > 0) & self._grid.crosses_wall(before, after)
        cost[near] = _ENTERING_WALL * enters + _EACH_METRE_OFF_FREE * ~self._grid.is_free(after) * length[near]
        particles.reweigh(cost)

    def take_stairs(self, particles: Particles, duration: float, rng: np.random.Generator) -> None:
        """Stairs and lifts are not on the plan, so a few particles try the next floor wherever they are."""
        if len(self._floors) > 1:
            which = np.flatnonzero(rng.random(len(particles)) < min(_CHANGES_FLOOR * duration, 0.3))
            storey = np.searchsorted(self._floors, particles.floor[which]) + rng.choice([-1, 1], len(which))
            particles.floor[which] = self._floors[storey.clip(0, len(self._floors) - 1)]
