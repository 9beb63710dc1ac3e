"""The reference points of a fingerprint database."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from csiloc_ros.measurements import Estimate
from csiloc_ros.models.posterior import likeliest_floor, normalised

_FLOORS_APART = 1e6  # m, as a third coordinate
_FINEST = 0.01  # m
_LONE_SPACING = 5.0  # m that a place stands for when it has no neighbour


@dataclass(frozen=True, eq=False)
class Places:
    xy: np.ndarray
    floor: np.ndarray
    has_floors: bool

    @classmethod
    def pool(cls, xy: np.ndarray, floor: np.ndarray, has_floors: bool, most: int) -> tuple[Places, np.ndarray]:
        """The distinct positions, merged in squares if there are over `most`; and the place of each row."""
        spots, spot = np.unique(np.c_[xy, floor], axis=0, return_inverse=True)
        corner, place, side = spots[:, :2].min(axis=0), np.arange(len(spots)), _FINEST
        while place.max() >= max(most, len(np.unique(floor))):
            squares = np.c_[(spots[:, :2] - corner) // side, spots[:, 2]]
            place, side = np.unique(squares, axis=0, return_inverse=True)[1].ravel(), side * 1.5
        means = np.column_stack([np.bincount(place, column) for column in spots.T]) / np.bincount(place)[:, None]
        return cls(means[:, :2], means[:, 2].round().astype(int), has_floors), place[spot.ravel()]

    def __len__(self) -> int:
        return len(self.xy)

    @cached_property
    def spacing(self) -> float:
        """The usual distance from a place to the next."""
        gaps = np.linalg.norm(self.xy - self.xy[self.neighbours], axis=1)
        return max(float(np.median(gaps[gaps > 0])), _FINEST) if gaps.any() else _LONE_SPACING

    @cached_property
    def neighbours(self) -> np.ndarray:
        """The nearest other place on each one's floor; itself if there is none."""
        distance, row = self._tree.query(self._tree.data, 2)
        return np.where(distance[:, 1] < _FLOORS_APART, row[:, 1], row[:, 0])

    def nearest(self, xy: np.ndarray, floor: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The distance to the nearest place on the same floor, and its row."""
        return self._tree.query(np.c_[xy, floor * _FLOORS_APART])

    def distances_from(self, row: int) -> np.ndarray:
        return np.linalg.norm(self._tree.data - self._tree.data[row], axis=1)

    def log_likelihood_at(self, per_place: np.ndarray, xy: np.ndarray, floor: np.ndarray) -> np.ndarray:
        """Each place stands for its cell; beyond the survey the likelihood fades."""
        distance, row = self.nearest(xy, floor)
        return per_place[row] - 0.5 * (np.maximum(distance - self.spacing, 0) / max(self.spacing, 1.0)) ** 2

    def mean(self, t: float, log_weights: np.ndarray) -> Estimate:
        """The weighted mean and covariance on the likeliest floor, widened by the size of a cell."""
        floor = likeliest_floor(self.floor, normalised(log_weights))
        xy, weights = self.xy[self.floor == floor], normalised(log_weights[self.floor == floor])
        centre = weights @ xy
        covariance = ((xy - centre).T * weights) @ (xy - centre) + np.eye(2) * self.spacing**2 / 12
        return self.fix(t, centre, covariance, floor)

    def fix(self, t: float, xy: np.ndarray, covariance: np.ndarray, floor: int) -> Estimate:
        x, y = xy.tolist()
        return Estimate(t, x, y, (covariance + covariance.T) / 2, floor=int(floor) if self.has_floors else None)

    @cached_property
    def _tree(self) -> cKDTree:
        return cKDTree(np.c_[self.xy, self.floor * _FLOORS_APART])
