"""Positions from another system as evidence, so that a walk out of the building and back is one track."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from csiloc_ros.measurements import PositionFix
from csiloc_ros.models.sensors.sensor import Evidence, Journey, Places, Tempering

_TAIL = 4  # degrees of freedom: near walls, satellite fixes are far worse than they claim
_ERROR_REPEATS = (3.0, 5.0)  # m and s
_GRID = np.mgrid[-8:8.1:0.5, -8:8.1:0.5].reshape(2, -1).T  # in standard deviations


class FixSensor:
    def __init__(self, floor: int) -> None:
        self._floor = floor
        self._tempering = Tempering(*_ERROR_REPEATS)

    def evidence(self, observation: PositionFix, journey: Journey) -> Iterator[Evidence]:
        centre = np.array([observation.x, observation.y])
        variances, axes = np.linalg.eigh(observation.covariance)
        deviations = np.sqrt(variances.clip(1e-4))

        def at(xy: np.ndarray, floor: np.ndarray) -> np.ndarray:
            return -(_TAIL + 2) / 2 * np.log1p(np.sum(((xy - centre) @ axes / deviations) ** 2, axis=1) / _TAIL)

        xy, floor = centre + (_GRID * deviations) @ axes.T, np.full(len(_GRID), self._floor)
        places = Places(xy, floor, np.full(len(xy), -math.log(len(xy))), deviations[0] / 2)
        tempering = self._tempering.since_last(observation.t, journey.travelled)
        yield Evidence(observation.t, at, places, at(xy, floor), tempering, lambda _: deviations[0] / 2)
