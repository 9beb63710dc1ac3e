"""The links that a ranging radio has heard, their latest ranges, and what those tell of its noise."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from csiloc_ros.maps.anchors import Ranging
from csiloc_ros.measurements import Range
from csiloc_ros.models.sensors.ranges.geometry import Link, Links, longest
from csiloc_ros.settings import Settings

_MEDIAN_ERROR = 0.674  # of a standard normal
_REMEMBERED = 2000  # links, and sets of them


@dataclass(frozen=True)
class NoiseParameters:
    first: float = 0.3  # m, before any range has told
    antennas: float = 0.05  # m of error that no jitter shows, for an antenna's delay changes with the direction
    memory: int = 500  # ranges
    known_after: int = 12  # ranges


class Heard(NamedTuple):
    names: tuple[Link, ...]
    links: Links
    ranges: np.ndarray


class LinkTable:
    parameters = NoiseParameters()

    def __init__(self, ranging: Ranging, settings: Settings) -> None:
        self._anchors = ranging.anchors
        self._longest = lru_cache(_REMEMBERED)(lambda anchor, reference: longest(anchor, reference, ranging))
        self._links = lru_cache(_REMEMBERED)(lambda names: Links.of(names, ranging, settings))
        self._history: dict[Link, list[Range]] = {}  # the last three of each
        self._jitter, self._count = self.parameters.first, 3

    @property
    def noise(self) -> float:
        return math.hypot(self._jitter, self.parameters.antennas)

    @property
    def is_noise_known(self) -> bool:
        return self._count >= self.parameters.known_after

    def known(self, ranges: Iterable[Range]) -> list[Range]:
        """Those to known anchors, but for differences that no place could give."""
        return [each for each in ranges if abs(each.range) <= self._longest(each.id, each.reference)]

    def medians(self, ranges: Iterable[Range], floor: int | None) -> Heard | None:
        """One for each link to this floor: repeats are no news, and a ceiling bends the others."""
        measured: dict[Link, list[float]] = defaultdict(list)
        for each in ranges:
            if floor is None or self._floor_of(each) == floor:
                measured[each.id, each.reference, each.tag].append(each.range)
        names = tuple(sorted(measured))
        medians = [sorted(measured[link])[(len(measured[link]) - 1) // 2] for link in names]
        return Heard(names, self._links(names), np.array(medians)) if names else None

    def floor(self, ranges: Iterable[Range]) -> int | None:
        """The one whose anchors are most and nearest, where they have floors."""
        votes: dict[int | None, float] = defaultdict(float)
        for each in ranges if self._anchors.floor is not None else ():
            votes[self._floor_of(each)] += (2 + abs(each.range)) ** -2
        return max(votes, key=votes.__getitem__, default=None)

    def since(self, t: float) -> list[Range]:
        """The latest range of each link."""
        return [last for *_, last in self._history.values() if last.t >= t]

    def remember(self, ranges: Iterable[Range]) -> None:
        """Noise shows in how far a range lies off the line through its neighbours, which cancels steady motion."""
        for each in ranges:
            history = self._history.setdefault((each.id, each.reference, each.tag), [])
            history[:] = *history[-2:], each
            if len(history) == 3:
                first, second, third = history
                share = (second.t - first.t) / (abs(third.t - first.t) + 1e-9)
                off = abs(second.range - first.range - share * (third.range - first.range))
                if off > 1e-9:  # not the same number told again
                    self._learn(off / math.sqrt(2 - 2 * share * (1 - share)))

    def _learn(self, off: float) -> None:
        """A running median."""
        self._count = min(self._count + 1, self.parameters.memory)
        self._jitter *= math.exp(2 * min(max(math.log(off / _MEDIAN_ERROR / self._jitter), -1), 1) / self._count)

    def _floor_of(self, measured: Range) -> int | None:
        floors = self._anchors.floor
        return None if floors is None else int(floors[self._anchors.rows([measured.id])[0]])
