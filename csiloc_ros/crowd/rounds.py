"""One target's sightings, gathered into scans however late, seldom or bunched its receivers report."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from csiloc_ros.crowd.batch import Sighting
from csiloc_ros.measurements import Scan

_QUORUM = 0.5  # of the receivers that are expected to report
_OVERDUE = 1.2  # times its longest recent pause, after which a receiver no longer is
_LONGEST_PAUSE = 10.0  # s
_MEMORY = 20.0  # s over which a pause is forgotten
_EARLY = 0.75  # share of the window that will do, or a beacon of just that period would skip every other one


@dataclass
class _Link:
    arrived: float
    pause: float = 0.0
    count: int = 0  # of the readings since the last scan, with the sums of their times and levels
    t: float = 0.0
    rssi: float = 0.0

    def is_expected(self, now: float) -> bool:
        return now - self.arrived < _OVERDUE * (self.pause or _LONGEST_PAUSE / 2)


@dataclass
class Rounds:
    """A scan of the one receiver that happened to report would say that all the others heard nothing."""

    window: float
    _links: dict[str, _Link] = field(default_factory=dict)
    _closed: float = -math.inf

    def add(self, sighting: Sighting, now: float) -> None:
        if not (link := self._links.get(sighting.receiver)):
            link = self._links[sighting.receiver] = _Link(now)
        pause = now - link.arrived
        link.arrived, link.pause = now, max(min(pause, _LONGEST_PAUSE), link.pause * math.exp(-pause / _MEMORY))
        link.count += 1
        link.t += sighting.t - sighting.age
        link.rssi += sighting.rssi

    def scan(self, now: float) -> Scan | None:
        """Each receiver's mean, stamped with the time that they describe; None until enough have reported."""
        if now - self._closed < _EARLY * self.window:
            return None
        news = {name: link for name, link in self._links.items() if link.count}
        if not news or len(news) < _QUORUM * sum(
            link.count > 0 or link.is_expected(now) for link in self._links.values()
        ):
            return None
        t, rssi = np.array([(link.t / link.count, link.rssi / link.count) for link in news.values()]).T
        for link in news.values():
            link.count, link.t, link.rssi = 0, 0.0, 0.0
        self._closed = now
        return Scan(float(t.mean()), tuple(news), rssi, np.zeros(len(news)))
