"""The pattern that a building's steel gives the magnetic field. It needs no heading, and points to no place alone."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from csiloc_ros.maps.field import FieldMap
from csiloc_ros.measurements import Imu, MagneticField
from csiloc_ros.models.posterior import student_t
from csiloc_ros.models.sensors.sensor import Likelihood, Poses, Posterior, Prior, Sensor
from csiloc_ros.signals.magnetic import Leveller

REPEATS = 0.45  # share of the field's spread that other passes must foretell, for its map to be used


@dataclass(frozen=True)
class MagneticParameters:
    decorrelation: tuple[float, float] = (1.0, 120.0)  # lengths of the map, and s
    tail: float = 4.0  # degrees of freedom
    offset: float = 2.5  # µT, of a calibrated magnetometer
    uncalibrated: float = 5.0  # spreads of the field, beyond which the first reading shows that it is not
    settles: float = 8.0  # independent observations that halve the doubt about the offset
    memory: float = 60.0  # of them


class MagneticSensor(Sensor):
    parameters = MagneticParameters()

    def __init__(self, field: FieldMap) -> None:
        self._map, self._leveller, (lengths, seconds) = field, Leveller(), self.parameters.decorrelation
        self._offset, self._seen = np.zeros(2), 0.0
        self.decorrelation = lengths * field.length, seconds

    def hear(self, sample: Imu) -> None:
        self._leveller.push(sample)

    def likelihood(self, observation: MagneticField, prior: Prior) -> Likelihood | None:
        given, level = self.parameters, np.array(self._leveller.level(observation))
        if prior.is_outdoors or np.isinf(prior.spread):
            return None
        if not self._seen:
            unusual = level - self._map.mean[-1]
            self._offset = unusual * (abs(unusual) > given.uncalibrated * self._map.sigma[-1])
        doubt = given.offset**2 * given.settles / (given.settles + self._seen)

        def at(poses: Poses) -> np.ndarray:
            mean, sigma = self._map.at(poses.xy, poses.floor)
            variance = sigma**2 + doubt
            return (student_t((level - self._offset - mean) ** 2 / variance, given.tail) - np.log(variance) / 2) @ (
                1,
                1,
            )

        def learn(posterior: Posterior) -> None:
            poses, weights, _, tempering = posterior
            self._seen = min(self._seen + tempering, given.memory)
            miss = level - self._offset - weights @ self._map.at(poses.xy, poses.floor)[0]
            self._offset += miss * tempering / (self._seen + given.settles)

        return Likelihood(observation.t, at, learn=learn)
