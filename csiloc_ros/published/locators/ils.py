"""`ils`: iterative least squares on ranges (Cho, LBS 2014, section III-1); `tdoa`: the same on their differences."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from csiloc_ros.maps.site import Site
from csiloc_ros.measurements import Estimate, Observation
from csiloc_ros.published.locators.ranging import Ranging, Reading
from csiloc_ros.settings import Settings

_ITERATIONS, _CONVERGED = 30, 1e-4  # m
_BEARINGS = 0.3 + np.arange(6) * np.pi / 3  # of the starting points, off the axes along which anchors are often put
_RIVAL = 9.0  # χ² above the best, within which another minimum may be the true one
_LEAST_REACH = 10.0  # m


class LeastSquares:
    def __init__(self, site: Site, settings: Settings, differences: bool = False) -> None:
        self._ranging = Ranging(site, settings, differences)

    def locate(self, observation: Observation) -> Estimate | None:
        readings = self._ranging.read(observation)
        return least_squares(self._ranging, readings, observation.t) if readings else None

    def log_likelihood(self, observation: Observation, xy: np.ndarray, floor: np.ndarray) -> np.ndarray | None:
        if not (readings := self._ranging.read(observation)):
            return None
        measured = np.array([reading.range for reading in readings])
        residual = measured - self._ranging.predict(readings, xy)[0]
        return -0.5 * _chi_square(residual, self._ranging.noise(readings, measured))


def least_squares(ranging: Ranging, readings: Sequence[Reading], t: float) -> Estimate:
    """The best of several minima. Its covariance reaches any other that fits about as well, such as a mirror image."""
    anchors, measured = ranging.positions(readings), np.array([reading.range for reading in readings])
    centre = anchors.mean(axis=0)
    reach = max(np.linalg.norm(anchors - centre, axis=1).max(), np.median(abs(measured)), _LEAST_REACH)
    starts = centre + reach * np.r_[[[0, 0]], np.c_[np.cos(_BEARINGS), np.sin(_BEARINGS)]]
    minima = _descend(ranging, readings, measured, starts, limits=(centre - 3 * reach, centre + 3 * reach))
    predicted, gradient = ranging.predict(readings, minima)
    best = ((measured - predicted) ** 2).sum(axis=1).round(6).argmin()

    noise, slope = ranging.noise(readings, predicted[best]), gradient[best]
    chi_square = _chi_square(measured - predicted, noise)
    misfit = max(chi_square[best] / max(len(readings) - 2, 1), 1.0)
    gain = np.linalg.pinv(slope, 1e-6)  # (HᵀH)⁻¹ Hᵀ
    variances, axes = np.linalg.eigh(misfit * gain @ noise @ gain.T + reach**2 * (np.eye(2) - gain @ slope))
    covariance = (axes * variances.clip(1e-6, reach**2)) @ axes.T
    rivals = minima[chi_square < chi_square[best] + _RIVAL * misfit] - minima[best]
    covariance += rivals.T @ rivals / len(rivals) * 2
    x, y = minima[best].tolist()
    return Estimate(t, x, y, (covariance + covariance.T) / 2, floor=ranging.floor(readings))


def _descend(
    ranging: Ranging,
    readings: Sequence[Reading],
    measured: np.ndarray,
    xy: np.ndarray,
    limits: tuple[np.ndarray, np.ndarray],
) -> np.ndarray:
    """Gauss-Newton from every start at once, with Levenberg's damping: without it the iteration diverges."""
    damping = np.full(len(xy), 0.1)
    predicted, slope = ranging.predict(readings, xy)
    for _ in range(_ITERATIONS):
        residual, transposed = measured - predicted, slope.transpose(0, 2, 1)
        normal = transposed @ slope + damping[:, None, None] * np.eye(2)
        step = np.linalg.solve(normal, transposed @ residual[..., None])[..., 0]  # δx = (HᵀH + λI)⁻¹ Hᵀ ζ
        tried = np.clip(xy + step, *limits)
        if abs(tried - xy).max() < _CONVERGED:
            break
        there, slope_there = ranging.predict(readings, tried)
        better = ((measured - there) ** 2).sum(axis=1) <= (residual**2).sum(axis=1)
        xy[better], predicted[better], slope[better] = tried[better], there[better], slope_there[better]
        damping = np.maximum(damping * np.where(better, 0.3, 10.0), 1e-6)
    return xy


def _chi_square(residual: np.ndarray, noise: np.ndarray) -> np.ndarray:
    return (residual * np.linalg.solve(noise, residual.T).T).sum(axis=1)
