"""Levels from anchors as evidence, while learning the building's path loss."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from csiloc_ros.maps.anchors import Anchors
from csiloc_ros.measurements import Scan
from csiloc_ros.models.sensors.path_loss_fix import Levels, PathLossBelief
from csiloc_ros.models.sensors.region import log_prior
from csiloc_ros.models.sensors.sensor import Evidence, Journey, Places, Tempering, Verdict
from csiloc_ros.settings import Settings
from csiloc_ros.signals.freshness import Cache, select

_ERROR_REPEATS = (0.2, 5.0)  # m and s
_SHADOW_LASTS = (3.0, 60.0)  # m and s between scans that say something new about the path loss
_AMONG_ANCHORS = 0.5  # power of that prior in each update
_BLUR = 0.27  # share of the distance to the third nearest anchor


class PathLossSensor:
    def __init__(self, anchors: Anchors, settings: Settings, floor: int) -> None:
        self._anchors, self._height, self._floor = anchors, settings.receiver_height, floor
        self._belief, self._cache = PathLossBelief(settings), Cache()
        self._tempering, self._news = Tempering(*_ERROR_REPEATS), Tempering(*_SHADOW_LASTS)

    def evidence(self, observation: Scan, journey: Journey) -> Iterator[Evidence]:
        travelled = journey.travelled
        scan = select(observation, self._cache.is_new(observation))
        if (levels := Levels.of(scan, self._anchors, self._height)) is None:
            return
        t = scan.t - float(scan.age.mean())

        def at(xy: np.ndarray, floor: np.ndarray) -> np.ndarray:
            return self._belief.log_likelihood(levels, xy) + _AMONG_ANCHORS * log_prior(self._anchors, xy)

        def settle(verdict: Verdict) -> float:
            self._belief.learn(levels, verdict.xy, verdict.weights, self._news.since_last(t, travelled))
            distances = np.hypot(*(self._anchors.xyz[:, :2] - verdict.weights @ verdict.xy).T)
            return _BLUR * max(float(np.sort(distances)[:3].max()), 3.0)

        places = Places.among(self._anchors, *levels.region(), self._floor)
        everywhere = self._belief.log_likelihood(levels, places.xy)
        yield Evidence(t, at, places, everywhere, self._tempering.since_last(t, travelled), settle)
