"""The log-distance model of signal strength (Cho, LBS 2014, section II)."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from csiloc_ros.errors import CsilocError

_NEAREST = 0.1  # m; the model has no meaning in the near field
_FLATTEST = 0.5  # exponent; below it, a few dB of noise are a hundredfold in range


@dataclass(frozen=True)
class PathLoss:
    """S = S̄ − 10 α log₁₀(r / 1 m) + w"""

    level_at_1m: float  # S̄, dBm
    exponent: float  # α
    sigma: float = 6.0  # of w, dB

    def __post_init__(self) -> None:
        if not (math.isfinite(self.level_at_1m) and 0 < self.exponent < math.inf and 0 <= self.sigma < math.inf):
            raise CsilocError(f"a path loss needs a finite level, a positive exponent and a sigma from 0, not {self}")

    @classmethod
    def fit(cls, distance: ArrayLike, rssi: ArrayLike) -> PathLoss:
        """By least squares, from levels that were measured at known distances."""
        decibels, levels = _decibels(distance).ravel(), np.asarray(rssi, dtype=float).ravel()
        usable = np.isfinite(decibels) & np.isfinite(levels)
        design, levels = np.c_[np.ones(usable.sum()), -decibels[usable]], levels[usable]
        if len(levels) < 2 or np.ptp(design[:, 1]) < 1e-6:
            raise CsilocError("fitting the path loss needs levels measured at two or more distances from the anchors")
        level, exponent = np.linalg.lstsq(design, levels, rcond=None)[0]  # (MᵀM)⁻¹ Mᵀ S
        if exponent < _FLATTEST:
            raise CsilocError(f"levels hardly fall with distance (exponent {exponent:.2f}); check the anchors' places")
        variance = ((levels - design @ (level, exponent)) ** 2).sum() / max(len(levels) - 2, 1)
        return cls(float(level), float(exponent), math.sqrt(variance))

    def level(self, distance: ArrayLike) -> np.ndarray:
        """The dBm expected at these distances."""
        return self.level_at_1m - self.exponent * _decibels(distance)

    def distance(self, level: ArrayLike) -> np.ndarray:
        """The metres at which these levels are expected (eq. 1)."""
        return 10 ** ((self.level_at_1m - np.asarray(level, dtype=float)) / (10 * self.exponent))

    @property
    def relative_error(self) -> float:
        """Standard deviation of a range as a share of it, to first order."""
        return math.log(10) / (10 * self.exponent) * self.sigma


def _decibels(distance: ArrayLike) -> np.ndarray:
    return 10 * np.log10(np.maximum(np.asarray(distance, dtype=float), _NEAREST))
