"""What is learned about a ranging radio, wherever it is thought to be: its noise, and how its paths are blocked."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from csiloc_ros.maps.anchors import Ranging
from csiloc_ros.measurements import Range, RangeSet
from csiloc_ros.models.sensors.ranges.errors import CLEAR, MEAN, USUAL
from csiloc_ros.models.sensors.ranges.geometry import Link, Links, is_known, on_one_floor
from csiloc_ros.settings import Settings

_FIRST_JITTER = 0.3  # m
_ANTENNAS = 0.05  # m of error that no jitter shows, for an antenna's delay changes with the direction
_MEMORY = 500  # ranges
_PATH_LASTS = (4.0, 40.0)  # m and s for which a blocked path stays blocked
_LEAST_CHANGE = 0.02
_LENGTHS = 12  # classes, half an octave each from 1 m; differences have one more
_ALIKE = np.pad(np.exp(-((np.arange(_LENGTHS) - np.arange(_LENGTHS)[:, None]) ** 2) / 4.5), (0, 1))
_ALIKE[-1, -1] = 1
_FAITH = 5.0  # paths that `USUAL` counts for
_FLOOR_MEMORY = 0.8  # from one batch to the next
_RECENT = 2.0  # s


class Heard(NamedTuple):
    numbers: np.ndarray
    links: Links
    t: np.ndarray
    ranges: np.ndarray


class Paths(NamedTuple):
    chances: np.ndarray  # (ranges, kinds of error)
    change: np.ndarray  # how far each path is a new one
    lengths: np.ndarray  # their classes


class Radio:
    def __init__(self, ranging: Ranging, settings: Settings) -> None:
        self.ranging, self._jitter, self.names = ranging, _FIRST_JITTER, list[Link]()
        self._settings, self._numbers = settings, dict[Link, int]()
        self._history = np.empty((4, 0))  # of each link: the stamp and range before last, and the last
        self._judged = np.empty((2, 0))  # when, and at what mileage
        self._chances = np.empty((0, len(MEAN)))
        self._seen = _FAITH * USUAL[[0] * _LENGTHS + [1]]
        self._links = Links(*np.empty((3, 2, 0)), *np.empty((3, 0), bool))
        self.floor: int | None = None  # where the anchors have floors
        self._votes: Counter[int] = Counter()
        self._count, self._rounds = 3, 0

    def hear(self, ranges: Sequence[Range]) -> Heard | None:
        """Those to known anchors."""
        for floor in self._votes:
            self._votes[floor] = int(self._votes[floor] * _FLOOR_MEMORY)
        ranges, self.floor = on_one_floor(ranges, self.ranging.anchors, self._votes)
        names = [(each.id, each.reference, each.tag) for each in ranges]
        if new := [name for name in names if name not in self._numbers]:
            self._meet(list(dict.fromkeys(new)))
        rows = [(n, r.t, r.range) for name, r in zip(names, ranges, strict=True) if (n := self._numbers[name]) >= 0]
        if not rows:
            return None
        numbers, t, measured = np.array(rows).T
        heard = Heard(numbers := numbers.astype(int), self._links[numbers], t, measured)
        self._learn_noise(heard)
        return heard

    def heard_since(self, t: float) -> np.ndarray:
        """The links' numbers."""
        return np.flatnonzero(self._history[2] >= t)

    def anchors_since(self, t: float) -> set[str]:
        return {name for number in self.heard_since(t).tolist() for name in self.names[number][:2]} - {""}

    def latest(self, t: float, offset: float) -> RangeSet:
        """The newest range of each link that was heard lately, less the receiver's offset."""
        numbers = self.heard_since(t - _RECENT).tolist()
        ranges = self._history[3, numbers] - offset * ~self._links.is_difference[numbers]
        rows = zip(
            map(self.names.__getitem__, numbers), self._history[2, numbers].tolist(), ranges.tolist(), strict=True
        )
        return RangeSet(t, tuple(Range(when, name[0], metres, *name[1:]) for name, when, metres in rows))

    def paths(self, heard: Heard, distances: np.ndarray, travelled: float) -> Paths:
        """A path stays as it was for a while, and then is like others of its length."""
        then, mileage = self._judged[:, heard.numbers]
        age = abs(travelled - mileage) / _PATH_LASTS[0] + abs(heard.t - then) / _PATH_LASTS[1]
        change = 1 - (1 - _LEAST_CHANGE) * np.exp(-age)
        self._judged[0, heard.numbers], self._judged[1, heard.numbers] = heard.t, travelled
        lengths = np.minimum(2 * np.log2(np.maximum(distances, 1)), _LENGTHS - 1).astype(int)
        lengths[heard.links.is_difference] = _LENGTHS
        usual, own = self._seen[lengths], self._chances[heard.numbers]
        return Paths(own + change[:, None] * (usual / usual.sum(axis=1, keepdims=True) - own), change, lengths)

    def settle(self, heard: Heard, paths: Paths, chances: np.ndarray) -> None:
        self._chances[heard.numbers] = chances
        self._seen += (_ALIKE[:, paths.lengths] * paths.change) @ chances

    def verdict(self, t: float) -> tuple[np.ndarray, np.ndarray]:
        """For the links that were heard lately, the chances of being about right, and of being too short."""
        chances = self._chances[self.heard_since(t - _RECENT)]
        return chances[:, CLEAR] + chances @ (abs(MEAN) == 2), chances @ (MEAN < -2) + chances[:, -1]

    @property
    def noise(self) -> float:
        return math.hypot(self._jitter, _ANTENNAS)

    @property
    def is_noise_known(self) -> bool:
        return self._rounds > 8

    @property
    def blocked_share(self) -> float:
        """Of the paths as they were last judged."""
        return float((self._chances @ (MEAN > 2)).mean())

    def forget_paths(self) -> None:
        self._judged[0] = -math.inf

    def _meet(self, names: list[Link]) -> None:
        if known := [name for name in names if is_known(name, self.ranging)]:
            self._links = Links.of(self.names + known, self.ranging, self._settings)
        self._numbers |= dict.fromkeys(names, -1) | {name: len(self.names) + n for n, name in enumerate(known)}
        self.names += known
        self._history = np.c_[self._history, np.full((4, len(known)), np.nan)]
        self._judged = np.c_[self._judged, np.tile([[-math.inf], [0]], len(known))]
        self._chances = np.r_[self._chances, np.zeros((len(known), len(MEAN)))]

    def _learn_noise(self, heard: Heard) -> None:
        """From how far each range lies off the line through its neighbours, which cancels steady motion."""
        t0, first, t1, second = self._history[:, heard.numbers]
        self._history[:, heard.numbers] = t1, second, heard.t, heard.ranges
        self._rounds += int(np.isfinite(t0).sum()) if not self.is_noise_known else 0
        share = (t1 - t0) / (abs(heard.t - t0) + 1e-9)
        off = abs(second - first - share * (heard.ranges - first)) / np.sqrt(2 - 2 * share * (1 - share))
        if count := len(off := off[off > 1e-9]):  # not NaN, nor the same number told again
            self._count = min(self._count + count, _MEMORY)
            votes = np.log(off / (0.674 * self._jitter)).clip(-1, 1)  # they balance near the median
            self._jitter *= math.exp(2 * votes.sum() / max(self._count, count))
