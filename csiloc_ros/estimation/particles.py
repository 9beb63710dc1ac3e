"""A weighted mixture of narrow Gaussians over the whole state."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from csiloc_ros.models.motion.kinematics import follow
from csiloc_ros.models.motion.motion import HEADING, OPEN, Motion, States
from csiloc_ros.models.motion.path import Move
from csiloc_ros.models.motion.stairs import Heights
from csiloc_ros.models.posterior import systematic


@dataclass(eq=False)
class Particles(States, Heights):
    mileage: np.ndarray  # m over which its motion has been put to the test
    off_map: np.ndarray  # the chance that it has left the surveyed ground
    weights: np.ndarray  # sum to 1

    @classmethod
    def at(cls, position: np.ndarray, floor: np.ndarray) -> Particles:
        """Equally likely, and with their motion still to be drawn."""
        count = len(position)
        climbed, storey, drift, mileage, off_map = np.zeros((5, count))
        (course, lever, north), covariance = (
            np.zeros((3, count), complex),
            np.zeros((len(OPEN), len(OPEN), count), "f4"),
        )
        motion = position, course, lever, north, drift, covariance, np.zeros(count, int)
        return cls(floor, climbed, storey, *motion, mileage, off_map, np.full(count, 1 / count))

    def __len__(self) -> int:
        return len(self.weights)

    def after(self, move: Move) -> np.ndarray:
        """Where each would be after a short move, without noise."""
        return follow(self.position, self.course, self.lever, 0.0, move)[0]

    def log_mean(self, log_likelihood: np.ndarray) -> float:
        greatest = log_likelihood.max()
        return float(greatest + math.log(self.weights @ np.exp(log_likelihood - greatest) + 1e-300))

    def reweigh(self, log_likelihood: np.ndarray) -> None:
        self.weights = self.weights + 1e-300
        self._scale(np.exp(log_likelihood - log_likelihood.max()))

    def guess(self, motion: Motion, rng: np.random.Generator) -> None:
        """Draw afresh how each moves."""
        self.covariance[:] = self.mileage[:] = 0
        motion.draw(self, np.arange(len(self)), rng)

    def face(self, bias: np.ndarray, variance: float) -> None:
        """Turn them to these heading biases."""
        self.north = np.exp(1j * bias)
        self.course = abs(self.course) * self.north
        self.covariance[HEADING, HEADING] = np.minimum(self.covariance[HEADING, HEADING], variance)

    def move(self, motion: Motion, move: Move, rng: np.random.Generator) -> None:
        self._scale(motion.sample(self, move, rng))
        self.mileage += move.length * abs(self.course)

    def _scale(self, factors: np.ndarray | float) -> None:
        self.weights = (weights := self.weights * factors) / weights.sum()

    def resampled(self, count: int, favour: np.ndarray, rng: np.random.Generator) -> Particles:
        """Those that are favoured get that many more copies, each of less weight."""
        chosen = systematic(self.weights * favour / (self.weights @ favour), count, rng.random())
        columns = {name: column.take(chosen, axis=-1) for name, column in vars(self).items()}
        return Particles(**columns | {"weights": (weights := 1 / favour[chosen]) / weights.sum()})

    def joined(self, others: Particles, share: float) -> Particles:
        """Both sets, with `share` of the weight on the others."""
        columns = {name: np.concatenate([column, vars(others)[name]], axis=-1) for name, column in vars(self).items()}
        return Particles(**columns | {"weights": np.r_[self.weights * (1 - share), others.weights * share]})

    def decide(self, errors: tuple[int, ...], variance: float, rng: np.random.Generator) -> None:
        """Each Gaussian narrows as if these errors had been read with that variance, to a reading that it draws.

        The belief stays what it was. But more of it is now in the means, which is where likelihoods are asked.
        """
        change = np.zeros(self.covariance.shape[1:], np.float32)
        for error, reading in zip(errors, rng.standard_normal((len(errors), len(self)), np.float32), strict=True):
            gain = self.covariance[error] / np.sqrt(self.covariance[error, error] + np.float32(variance))
            self.covariance -= gain * gain[:, None]
            change += gain * reading
        position, course, lever = change[:-1:2] + 1j * change[1::2]
        self.position, self.course = self.position + self.course * position, self.course * np.exp(course)
        self.lever, self.drift = self.lever + lever, self.drift + change[-1]
