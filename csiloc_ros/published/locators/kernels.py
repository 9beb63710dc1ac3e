"""The Gaussian kernel expansion that interpolates fingerprints (Sensors 2020, 20, 2854, section 4.1)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from csiloc_ros.published.locators.places import Places

_RIDGES = 10.0 ** np.arange(-8, 3)


@dataclass(frozen=True, eq=False)
class Kernels:
    """exp(−γ ‖p − pᵢ‖²) about each reference point, on its own floor."""

    places: Places

    @property
    def gamma(self) -> float:
        per_floor = len(self.places) / len(set(self.places.floor.tolist()))
        return 1 / (2 * per_floor ** (1 / 3))

    def at(self, xy: np.ndarray, floor: np.ndarray) -> np.ndarray:
        """(n, places)"""
        return np.exp(-self.gamma * cdist(xy, self.places.xy, "sqeuclidean")) * (floor[:, None] == self.places.floor)

    def derivatives(self, xy: np.ndarray, floor: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """At one position: the values (places,), gradients (2, places) and Hessians (2, 2, places)."""
        gamma, value = self.gamma, self.at(xy[None], np.array([floor]))[0]
        pull = -2 * gamma * (xy - self.places.xy).T
        return value, pull * value, (pull[:, None] * pull - 2 * gamma * np.eye(2)[..., None]) * value

    def fit(self, rows: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """α of eq. 10 for `values` (rows, d) at these places, and each one's error when it is left out.

        Close points make eq. 10 singular, so it gets the ridge with the least such error.
        """
        spectrum, basis = np.linalg.eigh(self.at(self.places.xy[rows], self.places.floor[rows])[:, rows])
        projected, fits = basis.T @ values, []
        for ridge in _RIDGES:
            inverse = 1 / (spectrum.clip(min=0) + ridge)
            alpha = basis @ (inverse[:, None] * projected)
            fits.append((alpha, alpha / (basis**2 @ inverse)[:, None]))  # left out: αᵢ / (K⁻¹)ᵢᵢ
        return min(fits, key=lambda fit: (fit[1] ** 2).sum())
