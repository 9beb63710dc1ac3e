"""A belief's moments, from which its mean and covariance after any move follow without visiting it again."""

from __future__ import annotations

import numpy as np

from csiloc_ros.models.motion.particles import Particles, unit
from csiloc_ros.models.motion.path import Move


class Moments:
    """Of three points x + iy: the position, and what a move's shift and its swing are multiplied by."""

    def __init__(self, mean: list[complex], covariance: np.ndarray, relation: np.ndarray) -> None:
        # `after` is asked often, and Python is quicker than numpy at this size.
        self._mean, self._covariance, self._relation = mean, covariance.tolist(), relation.tolist()

    @classmethod
    def of(cls, particles: Particles) -> Moments:
        turn = unit(particles.turn)
        terms = np.stack([particles.position, turn * particles.stretch, turn * particles.lever])  # of Particles.after
        mean = terms @ particles.weights
        terms -= mean[:, None]
        weighted = terms * particles.weights
        return cls(mean.tolist(), weighted @ terms.conj().T, weighted @ terms.T)

    def after(self, move: Move) -> tuple[complex, float, complex]:
        """The mean position, the variance of x plus that of y, and the mean square of the offsets as x + iy."""
        shift, swing = move.shift, move.swing
        size = _form(self._covariance, shift, swing, shift.conjugate(), swing.conjugate()).real
        mean = self._mean[0] + self._mean[1] * shift + self._mean[2] * swing
        return mean, max(size, 0.0), _form(self._relation, shift, swing, shift, swing)


def covariance_of(size: float, shape: complex) -> np.ndarray:
    """Of x and y, from the last two results of `Moments.after`."""
    return np.array([[(size + shape.real) / 2, shape.imag / 2], [shape.imag / 2, (size - shape.real) / 2]])


def _form(matrix: list[list[complex]], a: complex, b: complex, c: complex, d: complex) -> complex:
    """(1, a, b) @ matrix @ (1, c, d)"""
    first, second, third = [row[0] + row[1] * c + row[2] * d for row in matrix]
    return first + a * second + b * third
