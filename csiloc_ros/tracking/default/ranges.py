"""Ranges as evidence, while learning each anchor's offset, which paths are blocked, and how noisy the hardware is."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass, field

import numpy as np

from csiloc_ros.maps.anchors import Ranging
from csiloc_ros.measurements import RangeSet
from csiloc_ros.positioning.range_default import Sightings, log_likelihood, prior_error
from csiloc_ros.positioning.range_errors import USUAL_NOISE, RangeError
from csiloc_ros.tracking.default.evidence import Evidence, Novelty, Places, Verdict

_PATH_LASTS = (3.0, 20.0)  # m and s for which a blocked path stays blocked
_ERROR_REPEATS = (0.3, 3.0)  # m and s
_OFFSET_NEWS = (3.0, 10.0)  # m and s between ranges that say something new about an offset
_OFFSET_DOUBT = 1e-4  # per such range
_JITTER_TO_NOISE = 1.5  # multipath adds errors that two ranges in a row share
_BLUR = 0.7  # of the noise


@dataclass(eq=False)
class _Link:
    error: RangeError
    usual_offsets: np.ndarray
    path: Novelty = field(default_factory=lambda: Novelty(*_PATH_LASTS))
    news: Novelty = field(default_factory=lambda: Novelty(*_OFFSET_NEWS))
    ranges: deque[float] = field(default_factory=lambda: deque(maxlen=3))


class RangeSensor:
    def __init__(self, ranging: Ranging, height: float, floor: int) -> None:
        self._ranging, self._height, self._floor = ranging, height, floor
        self._links: dict[tuple[int, int], _Link] = {}
        self._novelty = Novelty(*_ERROR_REPEATS)
        self._jitter = deque([USUAL_NOISE / _JITTER_TO_NOISE] * 20, maxlen=400)

    def evidence(self, observation: RangeSet, travelled: float) -> Evidence | None:
        if (sightings := Sightings.of(observation, self._ranging.anchors, self._height)) is None:
            return None
        t = observation.t + sum(each.t - observation.t for each in observation.ranges) / len(observation.ranges)
        links = [self._link(pair) for pair in sightings.pairs]
        for link, measured, length in zip(links, sightings.ranges, sightings.lengths(), strict=True):
            link.error.predict(length - link.error.offset, link.path.since_last(t, travelled))
            self._note_jitter(link, measured)
        noise = max(_JITTER_TO_NOISE * sorted(self._jitter)[len(self._jitter) // 2], 0.05)
        tables = [link.error.log_density(noise) for link in links]

        def at(xy: np.ndarray, floor: np.ndarray) -> np.ndarray:
            return log_likelihood(tables, sightings.errors(xy))

        def settle(verdict: Verdict) -> float:
            errors = sightings.errors(verdict.xy)
            for link, table, own in zip(links, tables, errors, strict=True):
                others = verdict.weights * np.exp(
                    -novelty * log_likelihood([table], own[None])
                )  # it cannot vouch for itself
                worth = link.news.since_last(t, travelled)
                link.error.update(own, others / others.sum(), noise, worth)
                link.error.doubt_offset(link.usual_offsets, _OFFSET_DOUBT * worth)
            return _BLUR * noise

        xy, size = sightings.region()
        places = Places(xy, np.full(len(xy), self._floor), np.full(len(xy), -math.log(len(xy))), size)
        coarse = [link.error.log_density(math.hypot(noise, size / 3)) for link in links]
        novelty = self._novelty.since_last(t, travelled)
        return Evidence(t, at, places, log_likelihood(coarse, sightings.errors(xy)), novelty, settle)

    def _link(self, pair: tuple[int, int]) -> _Link:
        if pair not in self._links:
            error = prior_error(self._ranging, pair)
            self._links[pair] = _Link(error, error.offsets)
        return self._links[pair]

    def _note_jitter(self, link: _Link, measured: float) -> None:
        """A second difference cancels steady motion and leaves √6 times the noise."""
        link.ranges.append(measured)
        if len(link.ranges) == 3:
            first, second, third = link.ranges
            self._jitter.append(abs(first - 2 * second + third) / math.sqrt(6) / 0.674)
