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
    stuck_after: float = 5.0  # s for which a link must have repeated itself to be named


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
        self._repeating: dict[Link, float] = {}  # those whose last three are the same, and since when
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

    def on(self, floor: int | None, ranges: list[Range]) -> list[Range]:
        """A ceiling bends the others."""
        return ranges if floor is None else [each for each in ranges if self._floor_of(each) == floor]

    def medians(self, ranges: list[Range]) -> Heard:
        """One for each link: repeats are no news."""
        measured: dict[Link, list[float]] = defaultdict(list)
        for each in ranges:
            measured[each.id, each.reference, each.tag].append(each.range)
        names = tuple(sorted(measured))
        medians = [sorted(measured[link])[(len(measured[link]) - 1) // 2] for link in names]
        return Heard(names, self._links(names), np.array(medians))

    def floor(self, ranges: Iterable[Range]) -> int | None:
        """The one whose anchors are most and nearest, where they have floors."""
        votes: dict[int | None, float] = defaultdict(float)
        for each in ranges if self._anchors.floor is not None else ():
            votes[self._floor_of(each)] += (2 + abs(each.range)) ** -2
        return max(votes, key=votes.__getitem__, default=None)

    def since(self, t: float) -> list[Range]:
        """The latest range of each link that is not stuck."""
        stuck = self._stuck
        return [each[-1] for link, each in self._history.items() if each[-1].t >= t and link not in stuck]

    def stuck_anchors(self, t: float) -> list[str]:
        return [link[0] for link, since in self._stuck.items() if t - since > self.parameters.stuck_after]

    def remember(self, ranges: list[Range]) -> list[Range]:
        """Gives those whose links are not stuck.

        Noise shows in how far a range lies off the line through its neighbours, which cancels steady motion.
        """
        for each in ranges:
            history = self._history.setdefault(link := (each.id, each.reference, each.tag), [])
            history[:] = *history[-2:], each
            if len(history) < 3:
                continue
            first, second, third = history
            if first.range == second.range == third.range:
                self._repeating.setdefault(link, first.t)
                continue
            self._repeating.pop(link, None)
            share = (second.t - first.t) / (abs(third.t - first.t) + 1e-9)
            if (off := abs(second.range - first.range - share * (third.range - first.range))) > 1e-9:
                self._learn(off / math.sqrt(2 - 2 * share * (1 - share)))
        stuck = self._stuck
        return [each for each in ranges if (each.id, each.reference, each.tag) not in stuck] if stuck else ranges

    @property
    def _stuck(self) -> dict[Link, float]:
        """If most links repeat themselves, it is the receiver that stands."""
        return self._repeating if 2 * len(self._repeating) < len(self._history) else {}

    def _learn(self, off: float) -> None:
        """A running median."""
        self._count = min(self._count + 1, self.parameters.memory)
        self._jitter *= math.exp(2 * min(max(math.log(off / _MEDIAN_ERROR / self._jitter), -1), 1) / self._count)

    def _floor_of(self, measured: Range) -> int | None:
        floors = self._anchors.floor
        return None if floors is None else int(floors[self._anchors.rows([measured.id])[0]])
