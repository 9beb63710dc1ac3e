"""What a scan still says once the receiver has left the surveyed ground.

The ground there is open or hidden. Over open ground the map's fields carry on, so its best cell still points at the
receiver, the more roughly the further out. Behind a wall they do not, and the scans look like none of the survey.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from csiloc_ros.maps.radio.radio_map import RadioModel
from csiloc_ros.models.motion.kinematics import as_points
from csiloc_ros.models.posterior import student_t
from csiloc_ros.models.sensors.region import OTHER_FLOOR
from csiloc_ros.models.sensors.sensor import Poses

_UNTRODDEN = 0.01  # the least share of a cell that counts as off the survey


@dataclass(frozen=True)
class OffMapParameters:
    """Each pair is for open ground, and for hidden."""

    fit: tuple[float, float] = (-1.3, -3.0)  # log-likelihood, beside that of the best cell itself
    miss: tuple[float, float] = (2.3, 5.0)  # usual errors by which that cell misses, just off the survey
    growth: tuple[float, float] = (0.33, 1.0)  # m that this grows by, for each m further out
    tail: float = 7.0  # degrees of freedom of the miss
    detail: float = 0.35  # share of the say that the map's own cells keep over open ground
    strange: float = 5.0  # hidden ground's scans are as unfamiliar as the worst of so many surveyed ones


class OffMapModel:
    parameters = OffMapParameters()

    def __init__(self, model: RadioModel) -> None:
        self._lattice, self._usual, self._points = model.map.lattice, model.usual_error, as_points(model.map.lattice.xy)
        self._log_untrodden = np.append(log_untrodden(model), 0)  # the last, for beyond the lattice
        self._surveyed = cKDTree(self._lattice.xy[self._log_untrodden[:-1] < -math.log(2)])
        self._away = self._surveyed.query(self._lattice.xy)[0]

    def log_likelihood(self, cells: np.ndarray, familiarity: float, poses: Poses) -> np.ndarray:
        """Given the log-likelihood of each cell of the map."""
        given, best, cell = self.parameters, cells.argmax(), self._lattice.nearest(poses.xy, poses.floor)
        away, squares = self._away.take(cell), abs(as_points(poses.xy) - self._points[best]) ** 2
        if (is_beyond := cell < 0).any():
            away[is_beyond] = max(self._away.max(), self._surveyed.query(poses.xy.mean(axis=0))[0])
        near, far = (miss * self._usual + growth * away for miss, growth in zip(given.miss, given.growth, strict=True))
        in_open = student_t(squares / near**2, given.tail) - np.log(near / (given.miss[0] * self._usual))
        in_open += given.detail * ~is_beyond * (cells.take(cell) - cells[best] - in_open)
        strangeness = math.log(given.strange) + (given.strange - 1) * math.log1p(-familiarity)
        hidden = student_t(squares / far**2, given.tail) + strangeness
        elsewhere = OTHER_FLOOR * (poses.floor != self._lattice.floor[best]) + self._log_untrodden.take(cell)
        return cells[best] + np.logaddexp(given.fit[0] + in_open, given.fit[1] + hidden) + elsewhere


def log_untrodden(model: RadioModel) -> np.ndarray:
    return np.log1p(_UNTRODDEN - np.exp(model.log_trodden - model.log_trodden.max()))
