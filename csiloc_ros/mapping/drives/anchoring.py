"""Anchors as unknowns of the graph."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from csiloc_ros.estimation.graph.chain import Chain
from csiloc_ros.estimation.graph.factors import Priors, Ranges, Spots
from csiloc_ros.estimation.graph.solver import Factors, Unknowns
from csiloc_ros.maps.anchors import Anchors
from csiloc_ros.maps.drive import Drive
from csiloc_ros.measurements import Range
from csiloc_ros.models.sensors.ranges.geometry import USUAL_SCALE
from csiloc_ros.settings import Settings

_GIVEN_WITHIN = 0.05  # m
_FEWEST = 12  # spots from which an anchor is heard
_RISE_SQUARED = 3.0  # m², for an anchor of unknown height
_OFFSET = 0.5  # m
_LEAST_NOISE = 0.1  # m, with what stays the same from one node to the next


class Anchoring:
    """One range for each anchor at each node: the median."""

    def __init__(
        self, chains: Sequence[Chain], drives: Sequence[Drive], given: Anchors | None, unknowns: Unknowns
    ) -> None:
        thinned = [_thinned(chain, drive) for chain, drive in zip(chains, drives, strict=True)]
        self.drive = np.repeat(np.arange(len(chains)), [len(each[0]) for each in thinned])
        t, names, metres, jitter = (np.concatenate(column) for column in zip(*thinned, strict=True))
        spots = Spots.joined([chain.at(each[0]) for chain, each in zip(chains, thinned, strict=True)])
        ids, count = np.unique(names, return_counts=True)
        self.ids, self.rare = ids[count >= _FEWEST], ids[count < _FEWEST].tolist()
        kept = np.isin(names, self.ids)
        self.t, self.drive, self.anchor = t[kept], self.drive[kept], np.searchsorted(self.ids, names[kept])

        rows = np.full(len(self.ids), -1) if given is None else given.rows(self.ids)
        self.given = np.r_[np.empty((0, 3)) if given is None else given.xyz, np.full((1, 3), np.nan)][rows]
        self.is_given, rise = rows >= 0, np.nan_to_num(self.given[:, 2] - Settings.receiver_height)
        self.columns, radio = unknowns.add(np.c_[np.nan_to_num(self.given[:, :2]), rise**2]), unknowns.add([0.0, 0.0])
        noise = float(np.hypot(np.median(jitter) if len(jitter) else 0, _LEAST_NOISE))
        columns = np.c_[self.columns[self.anchor], np.tile(radio, (kept.sum(), 1))]
        self.ranges = Ranges(spots.take(kept), columns, metres[kept], noise)
        places, values = self.columns[self.is_given, :2].reshape(-1, 1), unknowns.values
        self.priors: list[Factors] = [
            Priors(radio[:, None], 0.0, np.array([_OFFSET, USUAL_SCALE])),
            Priors(self.columns[:, 2:], rise**2, np.where(self.is_given, 0.1, _RISE_SQUARED)),
            Priors(places, values[places[:, 0]], _GIVEN_WITHIN, tail=2.0),
        ]

    def take(self, which: np.ndarray) -> Ranges:
        ranges = self.ranges
        return replace(ranges, spots=ranges.spots.take(which), radio=ranges.radio[which], metres=ranges.metres[which])

    def points(self, values: np.ndarray) -> np.ndarray:
        return values[self.columns[:, 0]] + 1j * values[self.columns[:, 1]]

    def trilaterate(self, values: np.ndarray, which: np.ndarray) -> tuple[np.ndarray, float]:
        """Each anchor from these ranges and the path as it lies, NaN if they are too few; and how badly they fit."""
        spots, points, misfit = self.ranges.spots, np.full(len(self.ids), np.nan, complex), 0.0
        for anchor in range(len(self.ids)):
            if len(rows := np.flatnonzero(which & (self.anchor == anchor))) >= _FEWEST / 2:
                where = spots.take(rows).where(values[spots.columns[rows].T])
                points[anchor], own = _best_place(where, self.ranges.metres[rows], self.ranges.sigma)
                misfit += own
        return points, misfit

    def put(self, values: np.ndarray, points: np.ndarray) -> None:
        known = np.isfinite(points)
        values[self.columns[known, :2]] = np.c_[points.real, points.imag][known]


def _thinned(chain: Chain, drive: Drive) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Stamps, ids and metres; and the jitter of all the ranges."""
    ranges = [each for each in drive.log if isinstance(each, Range) and not each.reference]
    t, metres = np.array([(each.t, each.range) for each in ranges]).reshape(-1, 2).T
    names = np.array([each.id for each in ranges], str)
    anchor = np.unique(names, return_inverse=True)[1]
    group = anchor * (len(chain.t) + 1) + np.searchsorted(chain.t, t)
    order = np.lexsort((metres, group))
    _, first, count = np.unique(group[order], return_index=True, return_counts=True)
    kept, in_turn = order[first + (count - 1) // 2], np.lexsort((t, anchor))
    return t[kept], names[kept], metres[kept], abs(np.diff(metres[in_turn], 2)) / 6**0.5 / 0.674


def _best_place(where: np.ndarray, metres: np.ndarray, sigma: float) -> tuple[complex, float]:
    """By robust Gauss-Newton from all sides of where the range was short."""
    near = np.argsort(metres)[len(metres) // 20]
    points = where[near] + (abs(metres[near]) + sigma) * np.exp(2j * np.pi * np.arange(6) / 6)[:, None]
    for _ in range(12):
        away = points - where
        errors, way = metres - abs(away), away / (abs(away) + 1e-9)
        weights = 1 / (1 + (errors / (sigma + 2 * np.median(abs(errors), axis=1, keepdims=True))) ** 2)
        size, skew, pull = ((weights * each).sum(axis=1, keepdims=True) for each in (1.02, way * way, errors * way))
        points = points + 2 * (size * pull - skew * pull.conj()) / (size**2 - abs(skew) ** 2)
    misfits = np.log1p(((metres - abs(points - where)) / (sigma + USUAL_SCALE * abs(metres))) ** 2).sum(axis=1)
    return complex(points[misfits.argmin(), 0]), float(misfits.min())
