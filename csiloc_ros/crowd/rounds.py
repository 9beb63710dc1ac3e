"""One target's sightings, gathered into scans however late, seldom or bunched its receivers report."""

from __future__ import annotations

import math
from collections import defaultdict

import numpy as np

from csiloc_ros.crowd.batch import Sighting
from csiloc_ros.measurements import Scan

_QUORUM = 0.8  # of the receivers that have heard the target lately
_LATELY = 10.0  # s
_PATIENCE = 1.5  # s of waiting in which the quorum falls by a factor of e, since what has come grows stale
_EARLY = 0.75  # share of the window that will do, or a beacon of just that period would wait for every other one


class Rounds:
    """A scan of the one receiver that happened to report would say that all the others heard nothing."""

    def __init__(self, window: float) -> None:
        self._window, self._opened, self._closed = window, math.inf, -math.inf
        self._heard: dict[str, float] = {}
        self._news: dict[str, list[tuple[float, float]]] = defaultdict(list)  # times and levels

    def add(self, sighting: Sighting, now: float) -> None:
        self._heard[sighting.receiver], self._opened = now, min(self._opened, now)
        self._news[sighting.receiver].append((sighting.t - sighting.age, sighting.rssi))

    def scan(self, now: float) -> Scan | None:
        """Each receiver's mean, stamped with the time that they describe; None until enough have reported."""
        if not self._news or now - self._closed < _EARLY * self._window:
            return None
        expected = sum(now - t < _LATELY for t in self._heard.values())
        if len(self._news) < expected * _QUORUM * math.exp(min(self._opened - now, 0) / _PATIENCE):
            return None
        news, self._news, self._opened, self._closed = self._news, defaultdict(list), math.inf, now
        t, rssi = np.array([np.mean(readings, axis=0) for readings in news.values()]).T
        return Scan(float(t.mean()), tuple(news), rssi, np.zeros(len(news)))
