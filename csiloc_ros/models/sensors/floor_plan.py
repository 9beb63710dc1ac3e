"""The floor plan as soft evidence: plans have closed doors, and true positions fall on occupied cells."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from csiloc_ros.maps.plans.occupancy import OccupancyGrid
from csiloc_ros.maps.site import Site


@dataclass(frozen=True)
class FloorPlanParameters:
    """Log-odds."""

    off_free: float = -3.0  # of standing where the plan is not free
    entering_wall: float = -2.0
    each_metre_off_free: float = -1.5


class FloorPlanModel:
    parameters = FloorPlanParameters()

    def __init__(self, site: Site) -> None:
        self.plans = {floor: grid for floor in site.floors.tolist() if (grid := site.plan_of(floor))}

    def at(self, xy: np.ndarray, floor: np.ndarray) -> np.ndarray:
        """The log-likelihood of being at each place."""
        cost = np.zeros(len(xy))
        for grid, here in self._on_each_plan(floor):
            cost[here] = self.parameters.off_free * ~grid.is_free(xy[here])
        return cost

    def along(self, start: np.ndarray, end: np.ndarray, floor: np.ndarray, may_leave: bool = False) -> np.ndarray:
        """The log-likelihood of each straight move. One that may leave the map is free past the plan's edge."""
        given, cost, length = self.parameters, np.zeros(len(start)), np.hypot(*(end - start).T)
        for grid, here in self._on_each_plan(floor):
            room = grid.sample(grid.clearance, start[here])
            is_near = room < length[here] + 2 * grid.resolution  # the others stay in the open
            if len(near := here[is_near]):
                enters = (room[is_near] > 0) & grid.crosses_wall(start[near], end[near])
                metres = (1 - grid.sample(grid.free, end[near], outside=may_leave)) * length[near]
                cost[near] = given.entering_wall * enters + given.each_metre_off_free * metres
        return cost

    def _on_each_plan(self, floors: np.ndarray) -> Iterator[tuple[OccupancyGrid, np.ndarray]]:
        for floor, grid in self.plans.items():
            if len(here := np.flatnonzero(floors == floor)):
                yield grid, here
