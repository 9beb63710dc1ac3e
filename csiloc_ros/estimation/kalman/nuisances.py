"""The sensors' own unknowns, kept in the state after those of the motion."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence

import numpy as np

from csiloc_ros.estimation.kalman.imm import ImmFilter
from csiloc_ros.models.motion.kinematics import SIZE
from csiloc_ros.models.motion.path import Move
from csiloc_ros.models.sensors.smooth import Nuisance

_MOST = 64  # beyond this many, those that have gone unheard of are dropped
_SILENT = 10.0  # s
_CLIMB = (1e-4, 1.0)  # m²/s: the least and most by which a height wanders, from a walker's to a drone's
_STRENGTH = (0.01, 8.0)  # the least and most factor on the variance of those that fade
_REMEMBERS, _FAITH = 8.0, 1.0  # reviews over which it is learned, and the nuisances that the factor 1 counts for
_UNSEEN = 2.2  # factor on that: the track takes up part of an error that lasts
_ADAPTS = 3.0  # reviews over which that rate is averaged


class Nuisances:
    def __init__(self, imm: ImmFilter, first: Mapping[Hashable, float]) -> None:
        self._imm, self._first, self._rows = imm, first, dict[Hashable, int]()
        self._table = np.empty((0, len(Nuisance._fields)))  # when each was last heard of, and its other fields
        self._height, self._climb = 0.0, _CLIMB[0]
        self._seen, self._strength = np.full(2, _FAITH), 1.0

    def columns(self, wanted: Sequence[Nuisance], t: float) -> np.ndarray:
        """In the state, which grows if need be."""
        if any(each.name not in self._rows for each in wanted):
            self._make_room(wanted, t)
        rows = np.array([self._rows[each.name] for each in wanted], int)
        self._table[rows] = [(t, *each[1:]) for each in wanted] or 0
        return SIZE + rows

    def means(self) -> dict[Hashable, float]:
        return dict(zip(self._rows, self._imm.mean[SIZE:].tolist(), strict=True))

    def fade(self, metres: float, move: Move, may_climb: bool) -> tuple[np.ndarray, np.ndarray]:
        """The share of each that lasts, and the variance that is added."""
        _, sigma, distance, time, least, climbs, _ = self._table.T
        lasts = np.exp(-metres / distance - move.duration / time)
        strength = np.where(np.isfinite(time), np.maximum(least, self._strength), 1)
        return lasts, (1 - lasts**2) * strength * sigma**2 + may_climb * move.busy * self._climb * climbs

    def review(self, seconds: float) -> None:
        """Learn how strong the fading ones are, and how fast the height changes.

        What cannot be negative, but is, comes half way back.
        """
        imm = self._imm
        fading = np.flatnonzero(np.isfinite(self._table[:, 3]))
        usual, means, variances = self._table[fading, 1] ** 2, imm.mean[SIZE + fading], imm.variances[SIZE + fading]
        determined = (1 - variances / (np.maximum(self._table[fading, 4], self._strength) * usual)).clip(
            0
        )  # MacKay's fixed point is quicker than EM
        self._seen += ((means**2 / usual).sum(), determined.sum()) - self._seen / _REMEMBERS
        self._strength = float(np.clip(_UNSEEN * self._seen[0] / (self._seen[1] + 1e-9), *_STRENGTH))
        before, self._height = self._height, float(self._table[:, -2] @ imm.mean[SIZE:])
        self._climb += (min((self._height - before) ** 2 / seconds + _CLIMB[0], _CLIMB[1]) - self._climb) / _ADAPTS
        if len(columns := SIZE + np.flatnonzero(self._table[:, -1] * imm.mean[SIZE:] < 0)):
            imm.measure(np.eye(len(imm.mean))[columns], -imm.mean[columns], imm.variances[columns])

    def _make_room(self, wanted: Sequence[Nuisance], t: float) -> None:
        kept = np.flatnonzero((self._table[:, 0] > t - _SILENT) | (len(self._rows) <= _MOST))
        names = [name for name, row in self._rows.items() if row in kept]
        new = [each for each in wanted if each.name not in names]
        self._imm.keep(np.r_[:SIZE, SIZE + kept])
        self._imm.grow(np.array([self._first.get(each.name, 0.0) for each in new]), np.array([e.sigma**2 for e in new]))
        self._rows = {name: row for row, name in enumerate(names + [each.name for each in new])}
        self._table = np.pad(self._table[kept], ((0, len(new)), (0, 0)))
