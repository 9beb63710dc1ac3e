"""The Gaussian process's prior mean: the level that a radio is taken to have before the survey says otherwise."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from csiloc_ros.mapping.radio.spots import Heard, Spots
from csiloc_ros.maps.anchors import Anchors

_NEAREST = 1.0  # m; closer than this, the antennas' heights and patterns matter more than distance


@dataclass(frozen=True, eq=False)
class Baseline:
    """Path loss around a radio that is an anchor, and faint everywhere for any other."""

    anchors: Anchors | None
    rows: np.ndarray  # of each radio among the anchors, or -1
    height: float
    slope: float = 0.0  # dB per decade of distance, shared by all anchors

    @classmethod
    def fit(cls, spots: Spots, ids: np.ndarray, anchors: Anchors | None, height: float) -> Baseline:
        rows = np.full(len(ids), -1) if anchors is None or np.ptp(spots.floor) else anchors.rows(ids.tolist())
        flat, covariance, variance = cls(anchors, rows, height), 0.0, 1e-9
        for radio in np.flatnonzero(rows >= 0).tolist():
            places, levels, *_ = spots.of(radio)
            decades = flat._decades(radio, places)
            covariance += (decades - decades.mean()) @ levels
            variance += decades.var() * len(decades)
        return cls(anchors, rows, height, min(covariance / variance, 0.0))

    def through(self, radio: int, known: Heard) -> Callable[[np.ndarray], np.ndarray]:
        """As a function of position, given where that radio was heard."""
        if self.rows[radio] < 0:
            return lambda wanted: np.full(len(wanted), known.faint)
        at_one_metre = np.median(known.levels - self.slope * self._decades(radio, known.places))
        return lambda wanted: at_one_metre + self.slope * self._decades(radio, wanted)

    def _decades(self, radio: int, xy: np.ndarray) -> np.ndarray:
        assert self.anchors is not None
        return np.log10(self.anchors.distances(xy[:, :2], self.height, self.rows[[radio]])[:, 0].clip(_NEAREST))
