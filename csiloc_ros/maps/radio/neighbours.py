"""A survey as it was heard, for a radio that no field describes: each observation is compared with every one of it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np


@dataclass(frozen=True, eq=False)
class NeighbourMap:
    """Kernel regression, the smooth kin of k-NN."""

    ids: np.ndarray  # ascending
    features: np.ndarray  # (rows, ids, features), NaN for what was not heard
    weights: np.ndarray  # of each feature
    xy: np.ndarray
    floor: np.ndarray
    spacing: float  # m from a surveyed place to the next
    sharpness: float = 8.0  # a row's weight is its distance to the minus this
    inflation: float = 1.0  # of a fix's covariance
    error: float = 0.0  # m: the mean, on visits that were left out

    @property
    def resolution(self) -> float:
        return float(np.hypot(self.error, self.spacing)) / 2

    def pooled(self, ids: np.ndarray, readings: np.ndarray) -> np.ndarray:
        """One row of features, from readings (n, features) of these transmitters."""
        is_own, heard = self.ids[:, None] == ids, np.isfinite(readings)
        count = is_own @ (1.0 * heard)
        return is_own @ np.nan_to_num(readings) / np.where(count, count, np.nan)

    def log_distances(self, rows: np.ndarray) -> np.ndarray:
        """From each of these rows to each of the survey, over what both have; infinite unless that is most of it."""
        (heard, values, squares), (known, others, their_squares) = self._terms(rows), self._own_terms
        shared = heard @ known.T
        total = squares @ known.T - 2 * values @ others.T + heard @ their_squares.T
        distances = np.log(np.maximum(total, 1e-9) / np.maximum(shared, 1)) / 2
        return np.where(2 * shared > heard.sum(axis=1, keepdims=True), distances, np.inf)

    @cached_property
    def _own_terms(self) -> tuple[np.ndarray, ...]:
        return self._terms(self.features)

    def _terms(self, rows: np.ndarray) -> tuple[np.ndarray, ...]:
        flat = (rows * self.weights).reshape(len(rows), -1)
        return 1.0 * np.isfinite(flat), np.nan_to_num(flat), np.nan_to_num(flat) ** 2
