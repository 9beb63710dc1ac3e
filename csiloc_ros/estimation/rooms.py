"""Which room: from the pose where the survey's places have labels, and from the scans where it has labels alone."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from operator import itemgetter
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from csiloc_ros.estimation.windowing import observations
from csiloc_ros.maps.floors import stack_floors
from csiloc_ros.maps.rooms import LabelledPlaces, LabelledScans
from csiloc_ros.measurements import Estimate, Measurement, Scan
from csiloc_ros.models.posterior import STANDARD_POINTS
from csiloc_ros.settings import Settings
from csiloc_ros.signals.freshness import Cache

_SILENT = -100.0  # dBm
_STAYS = 30.0  # s in a room
_NEWS = 0.5  # of a scan, beside the one before


class RoomGuess(NamedTuple):
    t: float
    room: str
    probability: float


class RoomsByPlace:
    """A place is in the room of the nearest labelled one."""

    def __init__(self, labelled: LabelledPlaces) -> None:
        places, first = np.unique(stack_floors(labelled.xy, labelled.floor), axis=0, return_index=True)
        self._tree, (self._names, self._room) = cKDTree(places), np.unique(labelled.room[first], return_inverse=True)

    def guess(self, pose: Estimate) -> RoomGuess:
        return RoomGuess(pose.t, *max(self.chances(pose).items(), key=itemgetter(1)))

    def chances(self, pose: Estimate) -> dict[str, float]:
        variances, axes = np.linalg.eigh(pose.covariance)
        xy = pose.xy + STANDARD_POINTS * np.sqrt(variances.clip(0)) @ axes.T
        votes = np.bincount(self._room[self._tree.query(stack_floors(xy, np.full(len(xy), pose.floor or 0)))[1]])
        return dict(zip(self._names.tolist(), (votes / (len(xy) + 1)).tolist(), strict=False))


class RoomsByScan:
    """The most alike scans of the survey vote. With `tracks`, earlier scans count too."""

    def __init__(self, labelled: LabelledScans, tracks: bool) -> None:
        ids, column = np.unique(labelled.id, return_inverse=True)
        begins = np.r_[True, (np.diff(labelled.t) != 0) | (labelled.room[1:] != labelled.room[:-1])]
        self._names, self._room = np.unique(labelled.room[begins], return_inverse=True)
        self._column, self._levels = (
            {name: n for n, name in enumerate(ids.tolist())},
            np.zeros((begins.sum(), len(ids))),
        )
        self._levels[np.cumsum(begins) - 1, column] = (labelled.level - _SILENT).clip(1)
        self._sizes, self._voters = (self._levels**2).sum(axis=1), math.ceil(np.bincount(self._room).min() ** 0.5)
        self._tracks, self._belief, self._t, self._cache = tracks, np.ones(len(self._names)), -math.inf, Cache()

    def guess(self, scan: Scan) -> RoomGuess | None:
        """None if it has no transmitter of the survey."""
        levels = np.zeros(len(self._column) + 1)
        levels[[self._column.get(name, -1) for name in scan.ids]] = (scan.rssi - _SILENT).clip(1)
        if not (levels := levels[:-1]).any():
            return None
        squares = self._sizes - 2 * self._levels @ levels + levels @ levels
        near = np.argsort(squares)[: self._voters]
        say = 1 / (squares[near] + 1)
        belief = np.bincount(self._room[near], say / say.sum(), len(self._names)) + 0.2 / len(near) / len(self._names)
        if self._tracks:
            stayed, self._t = math.exp(-abs(scan.t - self._t) / _STAYS), scan.t
            news = (1 - _NEWS * stayed) * self._cache.is_new(scan).any()
            belief = belief**news * (stayed * self._belief + (1 - stayed) / len(belief))
        self._belief = belief / belief.sum()
        return RoomGuess(scan.t, str(self._names[belief.argmax()]), float(self._belief.max()))

    @property
    def chances(self) -> dict[str, float]:
        """As of the last guess."""
        return dict(zip(self._names.tolist(), self._belief.tolist(), strict=True))

    def guesses(self, log: Iterable[Measurement], settings: Settings) -> Iterator[RoomGuess]:
        scans = (each for each in observations(log, settings) if isinstance(each, Scan))
        return filter(None, map(self.guess, scans))
