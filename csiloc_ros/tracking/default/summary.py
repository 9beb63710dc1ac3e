"""The cloud's moments, from which its mean and covariance after any move follow without visiting the particles."""

from __future__ import annotations

import numpy as np

from csiloc_ros.positioning.posterior import likeliest_floor
from csiloc_ros.tracking.default.particles import Particles, unit
from csiloc_ros.tracking.default.path import Move


class Summary:
    def __init__(self, particles: Particles) -> None:
        weights, turn = particles.weights, unit(particles.turn)
        terms = np.stack([particles.position, turn * particles.stretch, turn * particles.lever])  # of Particles.after
        self._mean = terms @ weights
        terms -= self._mean[:, None]
        weighted = terms * weights
        self._covariance, self._relation = weighted @ terms.conj().T, weighted @ terms.T
        self.turn = complex(turn @ weights)  # the shorter, the more the particles disagree
        self.floor = likeliest_floor(particles.floor, weights)

    def after(self, move: Move) -> tuple[complex, np.ndarray]:
        """The mean position, and the covariance (2, 2) of x and y."""
        factors = np.array([1, move.shift, move.swing])
        size, shape = (factors @ self._covariance @ factors.conj()).real, factors @ self._relation @ factors
        covariance = np.array([[size + shape.real, shape.imag], [shape.imag, size - shape.real]]) / 2
        return complex(factors @ self._mean), covariance
