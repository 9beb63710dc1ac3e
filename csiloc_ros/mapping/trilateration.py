"""An anchor's place and offset from ranges at known places, under the tracker's model of a range's error."""

from __future__ import annotations

from statistics import NormalDist

import numpy as np

from csiloc_ros.estimation.graph.factors import links_to
from csiloc_ros.estimation.graph.losses import RANGE_LOSS
from csiloc_ros.models.sensors.ranges.geometry import OFFSET, SIZE, X, Y

FEWEST_PLACES = 5  # for x, y and offset, with two to spare
LEAST_NOISE = 0.05  # m, with the errors that stay the same from one place to the next
_STARTS = 6  # around the anchor's likely place
_STEPS = 12  # of expectation-maximisation
_SHORT = 0.05  # quantile of the ranges that is short, and yet not wild
_DAMPING = 0.01  # share of the information that is added, for places in a line
_MEDIAN_ERROR = NormalDist().inv_cdf(3 / 4)  # standard deviations


def noise_of(errors: np.ndarray) -> np.ndarray:
    """Their standard deviation along the last axis, from the median, which blocked paths hardly move."""
    return np.median(abs(errors), axis=-1, keepdims=True) / _MEDIAN_ERROR


def width_of(places: np.ndarray) -> float:
    """Their standard deviation across the line that fits them best."""
    return float(np.sqrt(abs(np.linalg.eigvalsh(np.cov(places.real, places.imag))[0])))


def offset_of(errors: np.ndarray) -> float:
    """By which the direct paths are too long; 0 without any."""
    offset = np.median(errors) if len(errors) else 0.0
    for _ in range(_STEPS if len(errors) else 0):
        noise = np.hypot(noise_of(errors - offset), LEAST_NOISE)
        mean, precision = RANGE_LOSS.as_gaussian((errors - offset) / noise)
        offset = np.average(errors - mean * noise, weights=precision)
    return float(offset)


def trilaterate(places: np.ndarray, metres: np.ndarray, *, has_offset: bool = False) -> tuple[complex, float, float]:
    """The anchor's point, its offset, and twice the negative log-likelihood of the ranges.

    A range is the same from either end, so this locates a receiver among the places. The noise is estimated at each
    step from the errors that remain, so that a poor start is not held by the few ranges that it happens to fit.
    """
    links, free = links_to(places), [X, Y, OFFSET] if has_offset else [X, Y]
    near, states = np.argsort(metres)[int(_SHORT * len(metres))], np.zeros((_STARTS, SIZE))
    starts = places[near] + (abs(metres[near]) + LEAST_NOISE) * np.exp(2j * np.pi * np.arange(_STARTS) / _STARTS)
    states[:, X], states[:, Y] = starts.real, starts.imag
    for _ in range(_STEPS):
        expected, jacobian = links.expected(states)
        errors, jacobian = metres - expected, jacobian[..., free]
        noise = np.hypot(noise_of(errors), LEAST_NOISE)
        mean, precision = RANGE_LOSS.as_gaussian(errors / noise)
        weighted = jacobian.swapaxes(1, 2) * precision[:, None]
        information = weighted @ jacobian + _DAMPING * precision.sum(axis=1)[:, None, None] * np.eye(len(free))
        states[:, free] += np.linalg.solve(information, weighted @ (errors - mean * noise)[..., None])[..., 0]
    costs = (RANGE_LOSS.cost(errors / noise) + 2 * np.log(noise)).sum(axis=1)
    best = states[costs.argmin()]
    return complex(best[X], best[Y]), float(best[OFFSET]), float(costs.min())
