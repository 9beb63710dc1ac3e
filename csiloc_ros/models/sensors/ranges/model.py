"""Ranges as evidence for the cloud, while they leave more than one place open."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from csiloc_ros.measurements import RangeSet
from csiloc_ros.models.sensors.ranges.errors import log_density
from csiloc_ros.models.sensors.ranges.radio import Radio
from csiloc_ros.models.sensors.sensor import Evidence, Journey, Places, Tempering

_ERROR_REPEATS = (0.5, 3.0)  # m and s
_OTHER_FLOOR = -6.0  # log-likelihood
_UNCALIBRATED = 0.2  # m of the errors that only the Kalman filter learns


class RangeSensor:
    def __init__(self, radio: Radio, floor: int) -> None:
        self._radio, self._floor = radio, floor
        self._tempering = Tempering(*_ERROR_REPEATS)

    def evidence(self, observation: RangeSet, journey: Journey) -> Iterator[Evidence]:
        if (heard := self._radio.hear(observation.ranges)) is None:
            return
        links, noise = heard.links, math.hypot(self._radio.noise, _UNCALIBRATED)

        def log_likelihood(xy: np.ndarray, noise: float) -> np.ndarray:
            each = log_density((heard.ranges - links.plain(xy)) / noise, links.is_difference) - math.log(noise)
            return each @ (1 / np.bincount(heard.numbers)[heard.numbers])  # a link's repeats are no news

        def at(xy: np.ndarray, floors: np.ndarray) -> np.ndarray:
            return log_likelihood(xy, noise) + (0 if floor is None else _OTHER_FLOOR * (floors != floor))

        floor = self._radio.floor
        xy, size = links.region(heard.ranges)
        places = Places.among(self._radio.ranging.anchors, xy, size, self._floor if floor is None else floor)
        t = float(heard.t.mean())
        tempering = self._tempering.since_last(t, journey.travelled)
        everywhere = log_likelihood(xy, math.hypot(noise, size / 3))
        yield Evidence(t, at, places, everywhere, tempering, lambda _: noise)
