"""The floor plan, as nav_msgs/OccupancyGrid describes one."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np
from scipy.ndimage import distance_transform_edt, map_coordinates

from csiloc_ros.errors import CsilocError

UNKNOWN, FREE, OCCUPIED = -1, 0, 100
FREE_UP_TO, OCCUPIED_FROM = 25, 65  # per cent; a cell in between is neither, as for Nav2's map saver
MAX_CELLS = 100_000_000
RESOLUTION_LIMITS = (0.001, 100.0)  # m


@dataclass(frozen=True, eq=False)
class OccupancyGrid:
    """Positions are arrays (..., 2) in metres. Whatever lies outside the grid is neither free nor occupied."""

    cells: np.ndarray  # int8 (rows, columns), row 0 at the origin: -1 unknown, or 0 to 100 per cent occupied
    resolution: float  # metres per cell
    origin: tuple[float, float, float] = (0.0, 0.0, 0.0)  # x, y, yaw of the outer corner of cell (0, 0)

    def __post_init__(self) -> None:
        if self.cells.ndim != 2 or not 0 < self.cells.size <= MAX_CELLS:
            raise CsilocError(f"a grid needs rows and columns of 1 to {MAX_CELLS:,} cells, not {self.cells.shape}")
        finest, coarsest = RESOLUTION_LIMITS
        if not finest <= self.resolution <= coarsest:
            raise CsilocError(f"resolution must be {finest:g} to {coarsest:g} metres per cell, not {self.resolution}")
        if len(self.origin) != 3 or not all(map(math.isfinite, self.origin)):
            raise CsilocError(f"origin must be three finite numbers (x, y, yaw), not {self.origin}")

    @cached_property
    def free(self) -> np.ndarray:
        return (self.cells >= FREE) & (self.cells <= FREE_UP_TO)

    @cached_property
    def occupied(self) -> np.ndarray:
        return self.cells >= OCCUPIED_FROM

    @cached_property
    def clearance(self) -> np.ndarray:
        """Metres from each cell's centre to that of the nearest cell that is not free, on the grid or beyond it."""
        return distance_inside(self.free) * self.resolution

    @property
    def bounds(self) -> np.ndarray:
        """[[least x, least y], [greatest x, greatest y]] of the grid's corners."""
        rows, columns = self.cells.shape
        corners = self.to_metres(np.array([0, 0, rows, rows]) - 0.5, np.array([0, columns, 0, columns]) - 0.5)
        return np.array([corners.min(axis=0), corners.max(axis=0)])

    def to_metres(self, row: np.ndarray, column: np.ndarray) -> np.ndarray:
        """The centres of these cells, (..., 2)."""
        x, y, yaw = self.origin
        u, v = (np.asarray(column) + 0.5) * self.resolution, (np.asarray(row) + 0.5) * self.resolution
        cos, sin = math.cos(yaw), math.sin(yaw)
        return np.stack([x + cos * u - sin * v, y + sin * u + cos * v], axis=-1)

    def to_cells(self, xy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Row and column of the cell under each position; those of a position outside are out of range."""
        u, v = self._in_cell_units(xy)
        return np.floor(v).astype(np.intp), np.floor(u).astype(np.intp)

    def sample(self, layer: np.ndarray, xy: np.ndarray, outside: float = 0) -> np.ndarray:
        """The values at `xy` of an array that is shaped like `cells`."""
        return _look_up(layer, *self.to_cells(xy), outside)

    def is_free(self, xy: np.ndarray) -> np.ndarray:
        return self.sample(self.free, xy)

    def depth(self, xy: np.ndarray) -> np.ndarray:
        """Metres from positions (n, 2) to free space, without steps between the cells."""
        u, v = self._in_cell_units(xy)
        return map_coordinates(self._cells_to_free, [v - 0.5, u - 0.5], float, 1, "nearest") * self.resolution

    @cached_property
    def _cells_to_free(self) -> np.ndarray:
        return distance_transform_edt(~self.free).astype(np.float32)

    def is_occupied(self, xy: np.ndarray) -> np.ndarray:
        return self.sample(self.occupied, xy)

    def crosses_wall(self, start_xy: np.ndarray, end_xy: np.ndarray) -> np.ndarray:
        """Whether each segment enters an occupied cell, its ends included. Exact: a thin diagonal wall has no gaps."""
        start, end = np.broadcast_arrays(start_xy, end_xy)
        (u0, v0), (u1, v1) = self._in_cell_units(start.reshape(-1, 2)), self._in_cell_units(end.reshape(-1, 2))
        room = _look_up(self._cells_to_wall, np.floor(v0).astype(np.intp), np.floor(u0).astype(np.intp), 0.5)
        crosses = room == 0
        near = np.flatnonzero(
            ~crosses & (np.sqrt((u1 - u0) ** 2 + (v1 - v0) ** 2) + math.sqrt(2) >= room)
        )  # most are not
        if len(near):
            u0, v0, u1, v1 = u0[near], v0[near], u1[near], v1[near]
            crosses[near[_blocked_between_columns(self.occupied, u0, v0, u1, v1)]] = True
            crosses[near[_blocked_between_columns(self.occupied.T, v0, u0, v1, u1)]] = True
        return crosses.reshape(start.shape[:-1])

    @cached_property
    def _cells_to_wall(self) -> np.ndarray:
        return distance_inside(~self.occupied)

    def _in_cell_units(self, xy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Along the columns and along the rows. What is not finite lands far outside."""
        x, y, yaw = self.origin
        xy = np.fmin(np.fmax(np.asarray(xy, dtype=float), -1e12), 1e12)
        u, v = (xy[..., 0] - x) / self.resolution, (xy[..., 1] - y) / self.resolution
        cos, sin = math.cos(yaw), math.sin(yaw)
        return (cos * u + sin * v, cos * v - sin * u) if yaw else (u, v)


def distance_inside(mask: np.ndarray) -> np.ndarray:
    """Euclidean distance, in cells, from each cell to the nearest one that is unset or beyond the border."""
    framed = np.ascontiguousarray(np.pad(mask, 1), dtype=np.uint8)
    return cv2.distanceTransform(framed, cv2.DIST_L2, cv2.DIST_MASK_PRECISE)[1:-1, 1:-1]


def _look_up(layer: np.ndarray, row: np.ndarray, column: np.ndarray, outside: float) -> np.ndarray:
    inside = (row >= 0) & (row < layer.shape[0]) & (column >= 0) & (column < layer.shape[1])
    if inside.all():
        return layer[row, column]
    return np.where(inside, layer[row * inside, column * inside], layer.dtype.type(outside))


def _blocked_between_columns(
    walls: np.ndarray, u0: np.ndarray, v0: np.ndarray, u1: np.ndarray, v1: np.ndarray
) -> np.ndarray:
    """Indices of the segments that have a wall on either side of a point where they pass from column to column."""
    first = np.clip(np.floor(np.minimum(u0, u1)) + 1, 0, walls.shape[1] + 1).astype(np.intp)
    count = np.clip(np.floor(np.maximum(u0, u1)) + 1, 0, walls.shape[1] + 1).astype(np.intp) - first
    segment = np.repeat(np.arange(len(count)), count)
    line = np.arange(len(segment)) + np.repeat(first - np.cumsum(count) + count, count)
    row = np.floor(v0[segment] + (line - u0[segment]) * (v1 - v0)[segment] / (u1 - u0)[segment]).astype(np.intp)
    return segment[_look_up(walls, row, line, False) | _look_up(walls, row, line - 1, False)]
