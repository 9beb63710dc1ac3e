"""The building as soft evidence: plans have closed doors, and true positions fall on occupied cells."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from csiloc_ros.maps.plans.occupancy import OccupancyGrid
from csiloc_ros.maps.site import Site
from csiloc_ros.measurements import PositionFix
from csiloc_ros.models.motion.particles import Particles, as_xy
from csiloc_ros.models.motion.stairs import Stairs
from csiloc_ros.models.sensors.region import grid_around

_BEING_OFF_FREE = -3.0  # log-odds
_ENTERING_WALL = -2.0
_EACH_METRE_OFF_FREE = -1.5
_UNDER_OPEN_SKY = 5.0  # m; a satellite receiver indoors claims less
_NEAR_SURVEY = 2.0  # m


class Building:
    def __init__(self, site: Site) -> None:
        self._site, self.has_floors, self.stairs = site, site.survey.has_floors, Stairs(site.floors)
        self._plans = {floor: grid for floor in site.floors.tolist() if (grid := site.plan_of(floor))}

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
        if self._plans:
            cost = np.zeros(len(particles))
            for grid, here in self._on_each_plan(particles):
                cost[here] = _BEING_OFF_FREE * ~grid.is_free(particles.xy[here])
            particles.reweigh(cost)

    def weigh_move(self, particles: Particles, start: np.ndarray) -> None:
        """From the points `start` to where the particles are now."""
        if self._plans:
            cost = np.zeros(len(particles))
            for grid, here in self._on_each_plan(particles):
                cost[here] = _cost_of_moves(grid, start[here], particles.position[here])
            particles.reweigh(cost)

    def _on_each_plan(self, particles: Particles) -> Iterator[tuple[OccupancyGrid, np.ndarray]]:
        for floor, grid in self._plans.items():
            if len(here := (particles.floor == floor).nonzero()[0]):
                yield grid, here


def _cost_of_moves(grid: OccupancyGrid, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    length, room, cost = np.abs(end - start), grid.sample(grid.clearance, as_xy(start)), np.zeros(len(start))
    if len(near := (room < length + 2 * grid.resolution).nonzero()[0]):  # the others stay in the open
        before, after = as_xy(start[near]), as_xy(end[near])
        enters = (room[near] > 0) & grid.crosses_wall(before, after)
        cost[near] = _ENTERING_WALL * enters + _EACH_METRE_OFF_FREE * ~grid.is_free(after) * length[near]
    return cost
