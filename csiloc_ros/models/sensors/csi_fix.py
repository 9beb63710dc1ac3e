"""The default locator for CSI: centimetres where the shape is recognised, and power's coarse answer elsewhere."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from csiloc_ros.maps.floors import stack_floors
from csiloc_ros.maps.radio.radio_map import RadioModel
from csiloc_ros.maps.radio.shape_map import GRAIN, ShapeMap
from csiloc_ros.measurements import CsiWindow, Estimate, Observation
from csiloc_ros.models.posterior import fix_from, log_sum, scatter
from csiloc_ros.models.sensors.fingerprint.fix import RssiLocator
from csiloc_ros.signals.csi_features import as_scan

_SLOPE = 2.5  # log-odds per deviation of similarity
_AGED = -2.0  # log-odds at the least: a shape that no longer matches does not prove the place wrong


@dataclass(frozen=True, eq=False)
class ShapeMatch:
    """For each surveyed place, the log-odds that a window was received there rather than at an unsurveyed one."""

    shapes: ShapeMap
    log_odds: np.ndarray

    @classmethod
    def of(cls, window: CsiWindow, shapes: ShapeMap) -> ShapeMatch | None:
        if (similarity := shapes.similarity(window)) is None:
            return None
        # At the alarm level, the best place is just as likely as being nowhere on the survey.
        return cls(shapes, np.logaddexp(_SLOPE * (similarity - shapes.alarm) + math.log(len(similarity)), _AGED))

    @property
    def radius(self) -> float:
        """Metres about a surveyed place within which a match may have been made."""
        return max(self.shapes.reach, GRAIN)

    def at(self, xy: np.ndarray, floor: np.ndarray) -> np.ndarray:
        """The same for any position: it fades to 0 away from the survey."""
        distance, place = self.shapes.tree.query(stack_floors(xy, floor), distance_upper_bound=4 * self.radius)
        return np.append(self.log_odds, 0)[place] * np.exp(-((distance / self.radius) ** 2) / 2)


class CsiLocator:
    def __init__(self, power: RadioModel, shapes: ShapeMap, has_floors: bool) -> None:
        self._power, self._shapes, self._has_floors = RssiLocator(power, has_floors), shapes, has_floors

    def locate(self, observation: Observation) -> Estimate | None:
        if not isinstance(observation, CsiWindow):
            return None
        coarse, match = self._power.locate(as_scan(observation)), ShapeMatch.of(observation, self._shapes)
        if coarse is None or match is None:
            return coarse
        shapes = self._shapes
        by_power = self._power.log_likelihood(as_scan(observation), shapes.xy, shapes.floor)
        log_prior = np.zeros(len(shapes.xy)) if by_power is None else by_power
        log_odds = match.log_odds + log_prior - log_sum(log_prior)
        if (odds := log_sum(log_odds)) < 2:  # a wrong match costs more than a missed one
            return coarse
        fine = fix_from(observation.t, shapes.xy, shapes.floor if self._has_floors else None, log_odds, match.radius)
        apart = np.array([complex(coarse.x - fine.x, coarse.y - fine.y)])
        if_mistaken = (coarse.covariance + scatter(apart, np.ones(1))) * math.exp(-odds)
        return replace(fine, covariance=fine.covariance + np.eye(2) * match.radius**2 / 2 + if_mistaken)

    def log_likelihood(self, observation: Observation, xy: np.ndarray, floor: np.ndarray) -> np.ndarray | None:
        if not isinstance(observation, CsiWindow):
            return None
        coarse = self._power.log_likelihood(as_scan(observation), xy, floor)
        match = ShapeMatch.of(observation, self._shapes)
        return coarse if coarse is None or match is None else coarse + match.at(xy, floor)
