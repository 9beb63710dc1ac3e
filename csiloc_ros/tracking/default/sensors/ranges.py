"""Ranges as evidence, while learning each anchor's offset, which paths are blocked, and how noisy the hardware is."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from csiloc_ros.maps.anchors import Ranging
from csiloc_ros.measurements import RangeSet
from csiloc_ros.positioning.default.range_errors import USUAL_NOISE, RangeError, look_up
from csiloc_ros.positioning.default.ranges import Sightings, log_likelihood, prior_error
from csiloc_ros.positioning.default.region import log_prior
from csiloc_ros.tracking.default.sensors.evidence import Evidence, Journey, Novelty, Places, Verdict
from csiloc_ros.tracking.default.sensors.receiver_offset import ReceiverOffset

_PATH_LASTS = (3.0, 20.0)  # m and s for which a blocked path stays blocked
_ERROR_REPEATS = (0.15, 2.0)  # m and s
_OFFSET_NEWS = (0.7, 4.0)  # m and s between ranges that tell of an offset: it must be found before it drags the cloud
_LEAST_NOISE = 0.1  # m
_AMONG_ANCHORS = 1.5  # power of that prior in each update
_BLUR = 0.7  # of the noise


@dataclass(eq=False)
class _Link:
    error: RangeError
    path: Novelty = field(default_factory=lambda: Novelty(*_PATH_LASTS))
    news: Novelty = field(default_factory=lambda: Novelty(*_OFFSET_NEWS))
    ranges: deque[float] = field(default_factory=lambda: deque(maxlen=3))


class RangeSensor:
    def __init__(self, ranging: Ranging, height: float, floor: int) -> None:
        self._ranging, self._height, self._floor = ranging, height, floor
        self._links: dict[tuple[int, int], _Link] = {}
        self._receiver = ReceiverOffset(ranging)
        self._novelty = Novelty(*_ERROR_REPEATS)
        self._jitter = deque([USUAL_NOISE] * 20, maxlen=400)

    def evidence(self, observation: RangeSet, journey: Journey) -> Iterator[Evidence]:
        travelled = journey.travelled
        if (sightings := Sightings.of(observation, self._ranging.anchors, self._height)) is None:
            return
        t = observation.t + sum(each.t - observation.t for each in observation.ranges) / len(observation.ranges)
        links = [self._link(pair) for pair in sightings.pairs]
        noise = self._noise(links, sightings.ranges)
        self._receiver.update(t, sightings, noise)
        sightings = sightings.less(self._receiver.metres)
        for link, length in zip(links, sightings.lengths(), strict=True):
            link.error.predict(length - link.error.offset.likeliest, link.path.since_last(t, travelled))
        tables = [link.error.log_density(noise) for link in links]

        def at(xy: np.ndarray, floor: np.ndarray) -> np.ndarray:
            return log_likelihood(tables, sightings.errors(xy)) + _AMONG_ANCHORS * log_prior(sightings.anchors, xy)

        def settle(verdict: Verdict) -> float:
            errors = sightings.errors(verdict.xy)
            for link, table, own, measured in zip(links, tables, errors, sightings.ranges, strict=True):
                distance = abs(measured - verdict.weights @ own)
                others = verdict.weights * np.exp(-novelty * look_up(table, own))  # it cannot vouch for itself
                worth = link.news.since_last(t, travelled)
                link.error.update(own, others / others.sum(), distance, noise, worth)
            return _BLUR * noise

        xy, size = sightings.region()
        places = Places.among(sightings.anchors, xy, size, self._floor)
        coarse = [link.error.log_density(math.hypot(noise, size / 3)) for link in links]
        novelty = self._novelty.since_last(t, travelled)
        yield Evidence(t, at, places, log_likelihood(coarse, sightings.errors(xy)), novelty, settle)

    def _link(self, pair: tuple[int, int]) -> _Link:
        if pair not in self._links:
            self._links[pair] = _Link(prior_error(self._ranging, pair))
        return self._links[pair]

    def _noise(self, links: list[_Link], ranges: np.ndarray) -> float:
        """From the median second difference, which cancels steady motion and leaves √6 times the noise."""
        for link, measured in zip(links, ranges.tolist(), strict=True):
            link.ranges.append(measured)
            if len(link.ranges) == 3:
                first, second, third = link.ranges
                self._jitter.append(abs(first - 2 * second + third) / math.sqrt(6) / 0.674)
        return max(sorted(self._jitter)[len(self._jitter) // 2], _LEAST_NOISE)
