"""The likelihood field (Probabilistic Robotics, 6.4), and scan matching on it. A pose is a row of x, y and yaw."""

from __future__ import annotations

import cmath
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from csiloc_ros.maps.plans.occupancy import OccupancyGrid, distance_inside


@dataclass(frozen=True)
class FieldParameters:
    farthest: float = 1.0  # m from a wall, beyond which a return is just something else
    widths: tuple[float, ...] = (0.4, 0.3, 0.2, 0.15, 0.1, 0.07, 0.05)  # m, of the robust loss at each step
    damping: tuple[float, ...] = (0.02, 0.02, 0.02)  # beams' worth, against a step along a corridor
    hits: float = 0.1  # m within which a return is on a wall
    coarse: float = 0.3  # m, the same for a search
    cell: float = 0.2  # m, of that search
    headings: int = 60


class Matches(NamedTuple):
    poses: np.ndarray
    fit: np.ndarray  # the share of the returns that lie on walls
    information: np.ndarray  # (n, 3, 3) for each m² of error, as if the returns were one


class LikelihoodField:
    parameters = FieldParameters()

    def __init__(self, grid: OccupancyGrid) -> None:
        self.grid, self._origin = grid, complex(*grid.origin[:2])
        self._to_cells = cmath.rect(1 / grid.resolution, -grid.origin[2])

    @cached_property
    def _distances(self) -> np.ndarray:
        """From each cell to the nearest face of a wall, within a frame that is far from any."""
        occupied = self.grid.occupied
        faces = np.pad(
            occupied & (distance_inside(occupied) < 1.5),
            pad := int(self.parameters.farthest / self.grid.resolution) + 2,
        )
        metres = distance_inside(~faces)[pad - 2 : 2 - pad, pad - 2 : 2 - pad] * np.float32(self.grid.resolution)
        metres[:2] = metres[-2:] = metres[:, :2] = metres[:, -2:] = self.parameters.farthest
        return np.minimum(metres, self.parameters.farthest)

    def match(self, poses: np.ndarray, points: np.ndarray) -> Matches:
        """From each pose to the nearest best fit of these returns, by Gauss-Newton steps on a narrowing Cauchy loss."""
        given, poses = self.parameters, poses.copy()
        for width in (*given.widths, None):
            arms = points * np.exp(1j * poses[:, 2:])
            distance, slope = self._sample(poses[:, :1] + 1j * poses[:, 1:2] + arms)
            jacobian = np.stack([slope.real, slope.imag, (slope * arms.conj()).imag], axis=1)
            weighted = jacobian / (1 + (distance / max(width or given.hits, self.grid.resolution)) ** 2)[:, None] ** 2
            information = weighted @ jacobian.swapaxes(1, 2)
            if width:
                poses -= np.linalg.solve(
                    information + np.diag(given.damping) * len(points), weighted @ distance[..., None]
                )[..., 0]
        fit = np.exp(-((distance / max(given.hits, self.grid.resolution)) ** 2) / 2).mean(axis=1)
        return Matches(poses, fit, information / len(points))

    def search(self, places: np.ndarray, points: np.ndarray, count: int) -> np.ndarray:
        """The poses, at these places and any heading, from which the returns roughly fit best."""
        given, (closeness, size) = self.parameters, self._coarse
        yaw = np.linspace(0, 2 * np.pi, given.headings, endpoint=False)
        cell = ((places - self._origin) * self._to_cells / size + 1).view(float).reshape(-1, 2).astype(np.int32)
        arms = np.rint((np.exp(1j * yaw)[:, None] * points * self._to_cells / size).view(float)).astype(np.int32)
        scores = np.zeros((len(yaw), len(places)), np.float32)
        for across, up in zip(arms.T[::2], arms.T[1::2], strict=True):
            column = np.clip(cell[:, 0] + across[:, None], 0, closeness.shape[1] - 1)
            scores += closeness.take((cell[:, 1] + up[:, None]) * closeness.shape[1] + column, mode="clip")
        best = np.argsort(-scores, axis=None)[: 40 * count]
        poses = np.c_[places.real[best % len(places)], places.imag[best % len(places)], yaw[best // len(places)]]
        return poses[distinct(poses, 3 * given.cell)[:count]]

    @cached_property
    def places(self) -> np.ndarray:
        """Where a robot might stand, one in each cell of the search."""
        size = self._coarse[1]
        row, column = (
            size * each + size // 2 for each in self.grid.free[size // 2 :: size, size // 2 :: size].nonzero()
        )
        return self.grid.to_metres(row, column) @ [1, 1j]

    @cached_property
    def _coarse(self) -> tuple[np.ndarray, int]:
        size = max(round(self.parameters.cell / self.grid.resolution), 1)
        distances = self._distances[2 + size // 2 : -2 : size, 2 + size // 2 : -2 : size]
        return np.pad(np.exp(-((distances / self.parameters.coarse) ** 2) / 2), 1), size

    def _sample(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The distance at each, and its gradient, by bilinear interpolation."""
        field, cells = self._distances, (points - self._origin) * self._to_cells + 1.5 * (1 + 1j)
        u, v = cells.real.clip(0, field.shape[1] - 1.001), cells.imag.clip(0, field.shape[0] - 1.001)
        index = (row := v.astype(np.intp)) * field.shape[1] + (column := u.astype(np.intp))
        a, b, c, d = (field.take(index + each) for each in (0, 1, field.shape[1], field.shape[1] + 1))
        u, v, twist = u - column, v - row, a - b - c + d
        across, up = b - a + v * twist, c - a + u * twist
        return a + u * (b - a) + v * up, (across + 1j * up) * self._to_cells.conjugate()


def distinct(poses: np.ndarray, size: float) -> np.ndarray:
    """The indices of the first in each cube of so many metres and radians."""
    cubes = np.rint(np.c_[poses[:, :2], poses[:, 2] % (2 * np.pi)] / size) @ [1, 1e5, 1e10]
    return np.sort(np.unique(cubes, return_index=True)[1])
