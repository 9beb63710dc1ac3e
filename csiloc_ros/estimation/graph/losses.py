"""Robust losses, for residuals (..., d) in standard deviations."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from csiloc_ros.models.sensors.ranges import errors


class Loss(Protocol):
    def cost(self, residuals: np.ndarray) -> np.ndarray:
        """Twice the negative log-likelihood, about 0 for no residual."""

    def as_gaussian(self, residuals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The mean and precision that stand in for it near these residuals."""


@dataclass(frozen=True)
class Cauchy:
    scale: float  # standard deviations, beyond which a factor loses its pull

    def cost(self, residuals: np.ndarray) -> np.ndarray:
        squares = (residuals**2).sum(axis=-1)
        return squares if math.isinf(self.scale) else self.scale**2 * np.log1p(squares / self.scale**2)

    def as_gaussian(self, residuals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return np.zeros(1), 1 / (1 + (residuals**2).sum(axis=-1, keepdims=True) / self.scale**2)


class RangeLoss:
    """The tracker's mixture of direct and blocked paths."""

    def cost(self, residuals: np.ndarray) -> np.ndarray:
        return 2 * (errors.log_density(np.zeros(1), _NO_DIFFERENCE) - errors.log_density(residuals, _NO_DIFFERENCE))

    def as_gaussian(self, residuals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return errors.as_gaussian(residuals, _NO_DIFFERENCE)


_NO_DIFFERENCE = np.zeros(1, bool)
GAUSSIAN = Cauchy(math.inf)
ROBUST = Cauchy(2.0)  # for what is often wrong
TRUSTING = Cauchy(10.0)  # for what is wrong only by a blunder, such as a spinning wheel or a mistyped mark
RANGE_LOSS = RangeLoss()
