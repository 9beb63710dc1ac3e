"""From weighted places to one answer."""

from __future__ import annotations

import numpy as np

from csiloc_ros.measurements import Estimate

NEGLIGIBLE = 12.0  # log-weight below the greatest


def _standard_points(pairs: int = 64) -> np.ndarray:
    """A standard normal of two dimensions, sampled evenly along a sunflower's spiral."""
    rank = np.arange(pairs)
    spiral = np.exp(1j * np.pi * (3 - np.sqrt(5)) * rank) * np.sqrt(-2 * np.log((rank + 0.5) / pairs))
    points = np.r_[spiral, -spiral].view(float).reshape(-1, 2)
    return points @ np.linalg.inv(np.linalg.cholesky(points.T @ points / len(points))).T


STANDARD_POINTS = _standard_points()


def normalised(log_weights: np.ndarray) -> np.ndarray:
    weights = np.exp(log_weights - log_weights.max())
    return weights / weights.sum()


def log_sum(log_values: np.ndarray) -> float:
    """scipy's logsumexp at a tenth of the overhead."""
    greatest = log_values.max()
    return float(greatest + np.log(np.exp(log_values - greatest).sum()))


def student_t(squares: np.ndarray, tail: float, dimensions: int = 1) -> np.ndarray:
    """The log-density, but for a constant, of errors with these squares and `tail` degrees of freedom."""
    return -(tail + dimensions) / 2 * np.log1p(squares / tail)


def systematic(weights: np.ndarray, count: int, phase: float) -> np.ndarray:
    """Indices drawn in proportion to `weights`, with the least variance. `phase` is from 0 to 1."""
    return np.minimum(np.searchsorted(np.cumsum(weights), (np.arange(count) + phase) / count), len(weights) - 1)


def fix_from(t: float, xy: np.ndarray, floor: np.ndarray | None, log_weights: np.ndarray, size: float) -> Estimate:
    """The point with the least expected error, the scatter about it, and the likeliest floor.

    Each place stands for a patch of `size` metres.
    """
    (likely,) = (log_weights > log_weights.max() - NEGLIGIBLE).nonzero()
    weights, points = normalised(log_weights[likely]), xy.take(likely, axis=0).astype(float).view(complex)[:, 0]
    centre = _geometric_median(points, weights, size)
    covariance = scatter(points - centre, weights) + np.eye(2) * size**2 / 12
    level = None if floor is None else likeliest_floor(floor[likely], weights)
    return Estimate(t, centre.real, centre.imag, covariance, floor=level)


def _geometric_median(points: np.ndarray, weights: np.ndarray, softness: float) -> complex:
    """By Weiszfeld's iteration. Unlike the mean, it is not dragged into the empty space between two rival places."""
    pairs = points.view(float).reshape(-1, 2)
    centre = complex(*(weights @ pairs).tolist())
    for _ in range(8):
        pull = weights / (np.abs(points - centre) + softness)
        before, centre = centre, complex(*(pull @ pairs / pull.sum()).tolist())
        if abs(centre - before) < softness / 50:
            break
    return centre


def scatter(offsets: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Second moments (2, 2) of offsets given as x + iy."""
    x, y = offsets.real.copy(), offsets.imag.copy()  # contiguous, for speed
    xy = (weighted := weights * x) @ y
    return np.array([[weighted @ x, xy], [xy, weights * y @ y]])


def likeliest_floor(floor: np.ndarray, weights: np.ndarray) -> int:
    return int(np.bincount(floor - floor.min(), weights).argmax() + floor.min())
