"""What a scan still says once the receiver has left the surveyed ground."""

from __future__ import annotations

import math

import numpy as np

from csiloc_ros.maps.radio.radio_map import RadioModel
from csiloc_ros.models.motion.particles import as_points

_ROUGHLY = 3.0  # usual errors within which the best cell still points at the receiver, just off the survey
_TAIL = 8.0  # degrees of freedom
_WORSE = 2.0  # log-likelihood by which that explanation trails the best cell itself
_OTHER_FLOOR = -5.0  # log-likelihood of being on another floor than the best cell


class OffMapModel:
    """From unsurveyed ground, the best cell is on the nearest surveyed ground, so it misses by about that distance.

    And the further off the receiver is, the less its scans can look like surveyed ones.
    """

    def __init__(self, model: RadioModel) -> None:
        self._lattice, self._usual = model.map.lattice, model.usual_error
        coverage = np.exp(model.log_trodden - model.log_trodden.max())
        self._points = as_points(self._lattice.xy)
        self._surveyed, self._log_uncovered = self._points[coverage > 0.5], np.log(1.01 - np.append(coverage, 0))

    def log_likelihood(self, best: int, familiarity: float, xy: np.ndarray, floor: np.ndarray) -> np.ndarray:
        """At each place, relative to that of the `best` cell."""
        points, near = as_points(xy), _ROUGHLY * self._usual
        away = float(abs(self._surveyed - points.sum() / len(points)).min())
        strangeness = max(away - near, 0) / self._usual * math.log1p(-familiarity)
        miss = abs(points - self._points[best]) / (near + away)
        pointing = _OTHER_FLOOR * (floor != self._lattice.floor[best]) - _TAIL / 2 * np.log1p(miss * miss / _TAIL)
        return pointing + self._log_uncovered.take(self._lattice.nearest(xy, floor)) + (strangeness - _WORSE)
