"""Distance from round-trip times that are counted in clock cycles (LIAISON project, section III.B)."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from csiloc_ros.errors import CsilocError

_SPEED_OF_LIGHT = 299_792_458.0  # m/s


@dataclass(frozen=True)
class RoundTrip:
    """The calibration of one pair of radios. A count that is NaN is a failed exchange, and is left out."""

    zero: float  # η₀, the mean count at no distance: the time that the other end takes to answer
    frequency: float = 44e6  # of the counter, Hz
    coefficient: float = 1.0  # k; the paper found 0.694 for its hardware

    def __post_init__(self) -> None:
        if not (math.isfinite(self.zero) and 0 < self.frequency < math.inf and 0 < self.coefficient < math.inf):
            raise CsilocError(f"a round trip needs a finite zero, a positive frequency and coefficient, not {self}")

    @classmethod
    def fit(cls, counts: Mapping[float, ArrayLike], frequency: float = 44e6) -> RoundTrip:
        """From the counts at known distances in metres, one of which is 0. With that one alone, k is 1."""
        if 0 not in counts:
            raise CsilocError("calibrating a round trip needs counts taken at distance 0")
        raw = cls(_mean(counts[0]), frequency)
        if len(counts) == 1:
            return raw
        actual, estimated = np.array([(distance, raw.distance(each)) for distance, each in counts.items()]).T
        if actual @ estimated <= 0:
            raise CsilocError("the counts do not grow with distance; check which distance each was taken at")
        return cls(raw.zero, frequency, float(actual @ actual / (actual @ estimated)))  # a line through the origin

    def distance(self, counts: ArrayLike) -> float:
        """Metres, from a series of counts taken at one place."""
        return self.coefficient * (_mean(counts) - self.zero) * _SPEED_OF_LIGHT / (2 * self.frequency)  # eq. 5


def samples_needed(deviation: float, width: float = 0.5, confidence: float = 0.95) -> int:
    """How many counts of this standard deviation give their mean a confidence interval `width` cycles wide."""
    if not (0 <= deviation < math.inf and width > 0 and 0 < confidence < 1):
        raise CsilocError("the deviation must be finite and from 0, the width positive, the confidence between 0 and 1")
    z = NormalDist().inv_cdf((1 + confidence) / 2)
    return max(math.ceil((2 * z * deviation / width) ** 2), 1)  # eq. 1


def _mean(counts: ArrayLike) -> float:
    values = np.asarray(counts, dtype=float)
    if not np.isfinite(values).any():
        raise CsilocError("there is no valid count to take the mean of")
    return float(values[np.isfinite(values)].mean())
