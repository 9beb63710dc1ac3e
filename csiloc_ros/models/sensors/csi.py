"""CSI: its power like any scan, and its shape for centimetres along the surveyed route."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from csiloc_ros.maps.floors import stack_floors
from csiloc_ros.maps.radio.shape_map import GRAIN, ShapeMap
from csiloc_ros.measurements import CsiWindow, Estimate
from csiloc_ros.models.posterior import fix_from, log_sum
from csiloc_ros.models.sensors.fingerprint.model import FingerprintSensor
from csiloc_ros.models.sensors.sensor import Candidates, Likelihood, Poses, Posterior, Prior, Sensor
from csiloc_ros.signals.csi_features import amplitudes, as_scan, conformed


class PowerSensor(FingerprintSensor):
    def likelihood(self, observation: CsiWindow, prior: Prior) -> Likelihood | None:  # type: ignore[override]
        return super().likelihood(as_scan(observation), prior)

    def locate(self, observation: CsiWindow) -> Estimate | None:  # type: ignore[override]
        return super().locate(as_scan(observation))


def read_amplitudes(shapes: ShapeMap, window: CsiWindow) -> tuple[np.ndarray, np.ndarray]:
    ids, rssi = (np.array([getattr(each, name) for each in window.packets]) for name in ("id", "rssi"))
    return ids, amplitudes(rssi, conformed(window.packets, shapes.antennas, shapes.subcarriers))


@dataclass(frozen=True)
class ShapeParameters:
    decorrelation: tuple[float, float] = (
        0.33,
        3.0,
    )  # share of the radius within which shape repeats; s at a standstill
    slope: float = 2.5  # log-odds for each deviation of similarity
    aged: float = -2.0  # log-odds at the least: a shape that has stopped matching does not prove the place wrong
    recognised: float = 2.0  # log-odds; a wrong match costs more than a missed one
    caution: float = 4.0  # log-odds off a window that is not: its chance matches last, and would add up
    agreed: float = 0.9  # share of the belief that must lie on recognised places, before shape sets the resolution


class ShapeSensor(Sensor):
    """Its likelihood is the odds that a window was received at a surveyed place, rather than at an unsurveyed one."""

    parameters = ShapeParameters()

    def __init__(self, shapes: ShapeMap, power: Sensor) -> None:
        self._shapes, self._power, self._radius = shapes, power, max(shapes.reach, GRAIN)
        self.decorrelation = self._radius * self.parameters.decorrelation[0], self.parameters.decorrelation[1]

    def likelihood(self, observation: CsiWindow, prior: Prior) -> Likelihood | None:
        shapes, given = self._shapes, self.parameters
        if prior.is_outdoors or (log_odds := self._log_odds(observation)) is None:
            return None

        def at(poses: Poses) -> np.ndarray:
            places = stack_floors(poses.xy, poses.floor)
            distance, place = shapes.tree.query(places, distance_upper_bound=4 * self._radius)
            return np.append(log_odds, 0)[place] * np.exp(-((distance / self._radius) ** 2) / 2)

        def learn(posterior: Posterior) -> None:
            is_matched = posterior.weights @ (posterior.log_likelihood > given.recognised) > given.agreed
            self.resolution = self._radius if is_matched else math.inf

        t = observation.t + float(np.mean([packet.t - observation.t for packet in observation.packets]))
        candidates = Candidates(shapes.xy, shapes.floor, np.zeros_like(log_odds), log_odds, self._radius)
        return Likelihood(t, at, lambda: candidates, learn)

    def locate(self, observation: CsiWindow) -> Estimate | None:
        """Where the shape is recognised, and power does not speak against that."""
        shapes, by_power = self._shapes, self._power.likelihood(observation, Prior())
        if not by_power or (log_odds := self._log_odds(observation)) is None:
            return None
        log_prior = by_power.at(Poses(shapes.xy, np.zeros_like(log_odds), shapes.floor))
        log_odds += log_prior - log_sum(log_prior)
        if (odds := log_sum(log_odds)) < self.parameters.recognised or not (coarse := self._power.locate(observation)):
            return None
        fine = fix_from(observation.t, shapes.xy, shapes.floor, log_odds, self._radius)
        if_mistaken = (coarse.covariance + np.outer(apart := coarse.xy - fine.xy, apart)) * math.exp(-odds)
        return replace(fine, covariance=fine.covariance + np.eye(2) * self._radius**2 / 2 + if_mistaken)

    def _log_odds(self, window: CsiWindow) -> np.ndarray | None:
        """For each surveyed place. At the alarm level, the best is just as likely as being nowhere on the survey."""
        if (similarity := self._shapes.similarity(window)) is None:
            return None
        log_odds = self.parameters.slope * (similarity - self._shapes.alarm) + math.log(len(similarity))
        is_recognised = log_sum(log_odds) - math.log(len(similarity)) > self.parameters.recognised
        return np.logaddexp(log_odds - self.parameters.caution * (not is_recognised), self.parameters.aged)
