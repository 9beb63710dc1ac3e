"""The default locator for RSSI where nobody has surveyed: path loss around the anchors.

Neither the level at one metre nor the exponent need be known. Both enter linearly, so they are integrated out.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from csiloc_ros.maps.anchors import Anchors
from csiloc_ros.measurements import Estimate, Observation, Scan
from csiloc_ros.models.posterior import fix_from
from csiloc_ros.models.sensors.region import grid_around, log_prior
from csiloc_ros.settings import Settings
from csiloc_ros.signals.freshness import Sweeps, select

_UNKNOWN = (-45.0, 2.5), (20.0, 0.6)  # means and deviations of the level at 1 m and of the exponent
_GIVEN_WITHIN = (3.0, 0.1)
_MARGIN = 10.0  # m around the anchors heard
_SHARED = 0.05  # correlation between the anchors' errors, which makes many worth less than their number


@dataclass(frozen=True, eq=False)
class Levels:
    """A scan's readings of anchors."""

    anchors: Anchors
    height: float
    rows: np.ndarray
    rssi: np.ndarray

    @classmethod
    def of(cls, scan: Scan, anchors: Anchors, height: float) -> Levels | None:
        rows = anchors.rows(scan.ids)
        return cls(anchors, height, rows[rows >= 0], scan.rssi[rows >= 0]) if (rows >= 0).any() else None

    def loss(self, xy: np.ndarray) -> np.ndarray:
        """(places, anchors) in dB, for an exponent of 1."""
        return -10 * np.log10(self.anchors.distances(xy, self.height, self.rows).clip(1.0))

    def region(self) -> tuple[np.ndarray, float]:
        return grid_around(self.anchors.xyz[self.rows, :2], _MARGIN)


class PathLossBelief:
    """A Gaussian over (level at 1 m, exponent), in information form."""

    def __init__(self, settings: Settings) -> None:
        given = (settings.rssi_at_1m, settings.path_loss_exponent), _GIVEN_WITHIN
        mean, deviation = np.array(given if settings.path_loss_exponent else _UNKNOWN)
        self._variance = settings.rssi_sigma**2
        self._information, self._vector = np.diag(deviation**-2), mean / deviation**2

    def log_likelihood(self, levels: Levels, xy: np.ndarray) -> np.ndarray:
        level, exponent = np.linalg.solve(self._information, self._vector)
        loss, count = levels.loss(xy), len(levels.rows)
        residual = levels.rssi - level - exponent * loss
        (a, b), (_, c) = self._information * self._variance
        a, b, c = a + count, b + loss.sum(axis=1), c + (loss**2).sum(axis=1)
        u, v, determinant = residual.sum(axis=1), (residual * loss).sum(axis=1), a * c - b**2
        unexplained = (residual**2).sum(axis=1) - (c * u**2 - 2 * b * u * v + a * v**2) / determinant  # Woodbury
        return -(unexplained / self._variance + np.log(determinant)) / 2 / (1 + _SHARED * (count - 1))

    def learn(self, levels: Levels, xy: np.ndarray, weights: np.ndarray, worth: float) -> None:
        """From levels that were measured at one of `xy`, with those `weights`."""
        loss, share = levels.loss(xy), worth / self._variance
        total, squares = weights @ loss.sum(axis=1), weights @ (loss**2).sum(axis=1)
        self._information += share * np.array([[len(levels.rows), total], [total, squares]])
        self._vector += share * np.array([levels.rssi.sum(), weights @ loss @ levels.rssi])


class PathLossLocator:
    def __init__(self, anchors: Anchors, settings: Settings) -> None:
        self._anchors, self._height, self._belief = anchors, settings.receiver_height, PathLossBelief(settings)
        self._sweeps = Sweeps()

    def locate(self, observation: Observation) -> Estimate | None:
        if (levels := self._levels(observation)) is None:
            return None
        xy, size = levels.region()
        return fix_from(
            observation.t, xy, None, self._belief.log_likelihood(levels, xy) + log_prior(self._anchors, xy), size
        )

    def log_likelihood(self, observation: Observation, xy: np.ndarray, floor: np.ndarray) -> np.ndarray | None:
        levels = self._levels(observation)
        return None if levels is None else self._belief.log_likelihood(levels, xy)

    def _levels(self, observation: Observation) -> Levels | None:
        if not isinstance(observation, Scan):
            return None
        return Levels.of(select(observation, self._sweeps.is_recent(observation)), self._anchors, self._height)
