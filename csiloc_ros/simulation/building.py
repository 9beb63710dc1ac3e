"""One storey as straight walls: what blocks radio, and what a laser would map."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from csiloc_ros.maps.plans.occupancy import FREE, OCCUPIED, UNKNOWN, OccupancyGrid

_WALL_THICKNESS = 0.2  # m, on the floor plan
_MARGIN = 0.5  # m of unknown round the floor plan


@dataclass(frozen=True, eq=False)
class Building:
    """The inside is the rectangle that the walls span. A door is a gap between two walls."""

    walls: np.ndarray  # (n, 2, 2): both ends of each
    loss: np.ndarray  # (n,) dB, for passing through

    @property
    def bounds(self) -> np.ndarray:
        """[[least x, least y], [greatest x, greatest y]]."""
        return np.array([self.walls.min(axis=(0, 1)), self.walls.max(axis=(0, 1))])

    def wall_loss(self, start: np.ndarray, end: np.ndarray) -> np.ndarray:
        """dB lost between points (..., 2). A wall on which a path starts or ends is not passed through."""
        on_path, on_wall = self.intersections(start[..., None, :], end[..., None, :])
        return ((on_path > 1e-6) & (on_path < 1 - 1e-6) & (on_wall >= 0) & (on_wall < 1)) @ self.loss

    def intersections(self, start: np.ndarray, end: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Where lines (..., n or 1, 2) meet each wall's line, as shares of the line and of the wall; NaN if never."""
        path, wall, offset = end - start, self.walls[:, 1] - self.walls[:, 0], self.walls[:, 0] - start
        skew = _cross(path, wall)
        skew[skew == 0] = np.nan
        return _cross(offset, wall) / skew, _cross(offset, path) / skew

    def ranges(self, origin: complex, beams: np.ndarray) -> np.ndarray:
        """From a point x + iy to the first face of a wall along each unit vector; infinite if there is none."""
        start, face = self._faces[0] - origin, self._faces[1]
        skew = (beams[:, None].conj() * face).imag + 1e-12
        reach, share = (start.conj() * face).imag / skew, (start.conj() * beams[:, None]).imag / skew
        return reach.min(axis=1, where=(reach > 0) & (share >= 0) & (share <= 1), initial=np.inf)

    @cached_property
    def _faces(self) -> tuple[np.ndarray, np.ndarray]:
        """Where each begins, and the way to its end."""
        start, end = (self.walls @ (1, 1j)).T
        half = (end - start) / abs(end - start) * _WALL_THICKNESS / 2
        corners = np.array(
            [start - half * (1 + 1j), end + half * (1 - 1j), end + half * (1 + 1j), start - half * (1 - 1j)]
        )
        return corners.ravel(), (np.roll(corners, -1, axis=0) - corners).ravel()

    def mirror_images(self, xy: np.ndarray) -> np.ndarray:
        """Of one point in each wall, (n, 2)."""
        start, wall = self.walls[:, 0], self.walls[:, 1] - self.walls[:, 0]
        foot = start + wall * (((xy - start) * wall).sum(axis=1) / (wall**2).sum(axis=1))[:, None]
        return 2 * foot - xy

    def floor_plan(self, resolution: float = 0.1) -> OccupancyGrid:
        low, high = self.bounds
        columns, rows = np.ceil((high - low + 2 * _MARGIN) / resolution).astype(int)
        cells = np.full((rows, columns), UNKNOWN, dtype=np.int8)
        origin = (float(low[0] - _MARGIN), float(low[1] - _MARGIN), 0.0)
        centres = OccupancyGrid(cells, resolution, origin).to_metres(*np.indices(cells.shape))
        cells[((centres > low) & (centres < high)).all(axis=-1)] = FREE
        for start, end in self.walls:
            length = np.linalg.norm(end - start)
            offset, direction = centres - (start + end) / 2, (end - start) / length
            beside = np.maximum(abs(offset @ direction) - length / 2, abs(_cross(offset, direction)))
            cells[beside <= max(_WALL_THICKNESS / 2, 0.71 * resolution)] = OCCUPIED
        return OccupancyGrid(cells, resolution, origin)


def _cross(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]
