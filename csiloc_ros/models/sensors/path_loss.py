"""Levels from anchors where nobody has surveyed: log-distance path loss.

Neither the level at one metre nor the exponent need be known. Both enter linearly, so they are integrated out, and a
Gaussian over them, in information form, is learned while tracking.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from csiloc_ros.maps.anchors import Anchors
from csiloc_ros.measurements import Scan
from csiloc_ros.models.sensors.region import OTHER_FLOOR, among, grid_around
from csiloc_ros.models.sensors.sensor import Candidates, Likelihood, Poses, Posterior, Prior, Sensor
from csiloc_ros.settings import Settings
from csiloc_ros.signals.freshness import Cache


@dataclass(frozen=True)
class PathLossParameters:
    decorrelation: tuple[float, float] = (1.0, 25.0)  # m and s
    usual: tuple[float, float] = (-45.0, 2.5)  # dBm at 1 m, and the exponent
    usual_within: tuple[float, float] = (20.0, 0.6)
    given_within: tuple[float, float] = (3.0, 0.1)  # where the settings name both
    margin: float = 10.0  # m around the anchors heard
    correlation: float = 0.05  # between the anchors' errors, which makes many worth less than their number
    shadowing: float = 0.08  # share of an independent scan that is news about the path loss: shadows outlast fading
    among_anchors: float = 0.5  # power of that prior in each update
    resolution: float = 0.27  # share of the distance to the third nearest anchor


class PathLossSensor(Sensor):
    parameters = PathLossParameters()
    decorrelation = parameters.decorrelation

    def __init__(self, anchors: Anchors, settings: Settings, floor: int) -> None:
        self._anchors, self._height, self._floor, self._cache = anchors, settings.receiver_height, floor, Cache()
        usual = self.parameters.usual, self.parameters.usual_within
        given = (settings.rssi_at_1m, settings.path_loss_exponent), self.parameters.given_within
        mean, deviation = np.array(given if settings.path_loss_exponent else usual)
        self._variance = settings.rssi_sigma**2
        self._information, self._vector = np.diag(deviation**-2), mean / deviation**2

    def likelihood(self, observation: Scan, prior: Prior) -> Likelihood | None:
        scan, anchors = self._cache.fresh(observation, prior.is_tracking), self._anchors
        if prior.is_outdoors or not (known := (rows := anchors.rows(scan.ids)) >= 0).any():
            return None
        rows, rssi = rows[known], scan.rssi[known]
        floor = self._floor if anchors.floor is None else anchors.floor[rows[rssi.argmax()]]

        def at(poses: Poses) -> np.ndarray:
            inside = self.parameters.among_anchors * prior.is_tracking * among(anchors, poses.xy)
            return self._marginal(rows, rssi, poses.xy) + inside + OTHER_FLOOR * (poses.floor != floor)

        def candidates() -> Candidates:
            xy, size = grid_around(anchors.xyz[rows, :2], self.parameters.margin)
            return Candidates(xy, np.full(len(xy), floor), among(anchors, xy), self._marginal(rows, rssi, xy), size)

        def learn(posterior: Posterior) -> None:
            poses, weights, _, tempering = posterior
            loss, share = self._loss(rows, poses.xy), self.parameters.shadowing * tempering / self._variance
            total, squares = weights @ loss.sum(axis=1), weights @ (loss**2).sum(axis=1)
            self._information += share * np.array([[len(rows), total], [total, squares]])
            self._vector += share * np.array([rssi.sum(), weights @ loss @ rssi])
            distances = np.sort(np.hypot(*(anchors.xyz[:, :2] - weights @ poses.xy).T))
            self.resolution = self.parameters.resolution * distances[:3].max(initial=3)

        return Likelihood(scan.t - float(scan.age.mean()), at, candidates, learn)

    def _loss(self, rows: np.ndarray, xy: np.ndarray) -> np.ndarray:
        """(places, anchors) in dB, for an exponent of 1."""
        return -10 * np.log10(self._anchors.distances(xy, self._height, rows).clip(1.0))

    def _marginal(self, rows: np.ndarray, rssi: np.ndarray, xy: np.ndarray) -> np.ndarray:
        level, exponent = np.linalg.solve(self._information, self._vector)
        loss, count = self._loss(rows, xy), len(rows)
        residual = rssi - level - exponent * loss
        (a, b), (_, c) = self._information * self._variance
        a, b, c = a + count, b + loss.sum(axis=1), c + (loss**2).sum(axis=1)
        u, v, determinant = residual.sum(axis=1), (residual * loss).sum(axis=1), a * c - b**2
        unexplained = (residual**2).sum(axis=1) - (c * u**2 - 2 * b * u * v + a * v**2) / determinant  # Woodbury
        independent = 1 / (1 + self.parameters.correlation * (count - 1))
        return -(unexplained / self._variance + np.log(determinant)) / 2 * independent
