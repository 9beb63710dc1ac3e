"""The floor plan as soft evidence: plans have closed doors, and true positions fall on occupied cells."""

from __future__ import annotations

import numpy as np

from csiloc_ros.maps.occupancy import OccupancyGrid

K = dict(cross=2.0, inside=1.0, prior=3.0)


def log_chance_of_being(grid: OccupancyGrid, xy: np.ndarray) -> np.ndarray:
    return -K['prior'] * ~grid.is_free(xy)


def log_chance_of_moving(grid: OccupancyGrid, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """A price for entering a wall, and one for each metre off the free space."""
    enters = grid.is_free(start) & grid.crosses_wall(start, end)
    return -K['cross'] * enters - K['inside'] * ~grid.is_free(end) * np.hypot(*(end - start).T)
