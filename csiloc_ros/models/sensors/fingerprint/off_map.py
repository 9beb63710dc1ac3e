"""What a scan still says once the receiver has left the surveyed ground.

From there, the best cell is on the nearest surveyed ground, so it misses by about that distance. And the further off
the receiver is, the less its scans can look like surveyed ones.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from csiloc_ros.maps.radio.radio_map import RadioModel
from csiloc_ros.models.motion.kinematics import as_points
from csiloc_ros.models.posterior import student_t
from csiloc_ros.models.sensors.region import OTHER_FLOOR
from csiloc_ros.models.sensors.sensor import Poses

_UNTRODDEN = 0.01  # the least share of a cell that counts as off the survey


@dataclass(frozen=True)
class OffMapParameters:
    roughly: float = 3.0  # usual errors within which the best cell still points at the receiver, just off the survey
    tail: float = 7.0  # degrees of freedom of that miss
    worse: float = -2.0  # log-likelihood of this explanation, beside that of the best cell itself


class OffMapModel:
    parameters = OffMapParameters()

    def __init__(self, model: RadioModel) -> None:
        self._lattice, self._usual, self._points = model.map.lattice, model.usual_error, as_points(model.map.lattice.xy)
        self._log_untrodden = np.append(log_untrodden(model), 0)  # the last, for beyond the lattice
        self._surveyed = self._points[self._log_untrodden[:-1] < -math.log(2)]

    def log_likelihood(self, best: int, familiarity: float, poses: Poses) -> np.ndarray:
        """Relative to that of the `best` cell."""
        points, near = as_points(poses.xy), self.parameters.roughly * self._usual
        away = float(abs(self._surveyed - points.sum() / len(points)).min())
        strangeness = max(away - near, 0) / self._usual * math.log1p(-familiarity)
        pointing = student_t((abs(points - self._points[best]) / (near + away)) ** 2, self.parameters.tail)
        pointing += OTHER_FLOOR * (poses.floor != self._lattice.floor[best])
        untrodden = self._log_untrodden.take(self._lattice.nearest(poses.xy, poses.floor))
        return pointing + untrodden + (strangeness + self.parameters.worse)


def log_untrodden(model: RadioModel) -> np.ndarray:
    return np.log1p(_UNTRODDEN - np.exp(model.log_trodden - model.log_trodden.max()))
