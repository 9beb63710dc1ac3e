"""Weighted samples of the whole state."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from csiloc_ros.models.motion.kinematics import as_xy, follow
from csiloc_ros.models.motion.motion import States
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
        climbed, storey, drift, roughness, mileage, off_map = (np.zeros(count) for _ in range(6))
        motion = position, np.zeros(count, complex), np.zeros(count, complex), drift, roughness
        return cls(floor, climbed, storey, *motion, mileage, off_map, np.full(count, 1 / count))

    def __len__(self) -> int:
        return len(self.weights)

    @property
    def effective_share(self) -> float:
        return float(1 / (self.weights @ self.weights) / len(self))

    def after(self, move: Move) -> np.ndarray:
        """Where each would be after a short move, without noise."""
        return follow(self.position, self.course, self.lever, 0.0, move)[0]

    def log_mean(self, log_likelihood: np.ndarray) -> float:
        greatest = log_likelihood.max()
        return float(greatest + math.log(self.weights @ np.exp(log_likelihood - greatest) + 1e-300))

    def reweigh(self, log_likelihood: np.ndarray) -> None:
        weights = (self.weights + 1e-300) * np.exp(log_likelihood - log_likelihood.max())
        self.weights = weights / weights.sum()

    def resampled(self, count: int, rng: np.random.Generator) -> Particles:
        chosen = systematic(self.weights, count, rng.random())
        columns = {name: column[chosen] for name, column in vars(self).items()}
        return Particles(**columns | {"weights": np.full(count, 1 / count)})

    def joined(self, others: Particles, share: float) -> Particles:
        """Both sets, with `share` of the weight on the others."""
        columns = {name: np.concatenate([column, vars(others)[name]]) for name, column in vars(self).items()}
        return Particles(**columns | {"weights": np.r_[self.weights * (1 - share), others.weights * share]})

    def regularise(self, bandwidth: float, reach: float, rng: np.random.Generator) -> None:
        """Part the copies that resampling made, keeping the mean and covariance (Liu and West, 2001).

        Particles wider apart than `reach` are spread less, so that rival places do not melt into one.
        """
        heading, scale = np.angle(self.course * self.course.sum().conjugate()), np.log(abs(self.course))
        state = np.stack([*as_xy(self.position).T, scale, heading, *as_xy(self.lever).T, self.drift])
        state -= state.mean(axis=1, keepdims=True)
        covariance = state @ state.T / len(self)
        bandwidth *= min(1.0, reach / math.sqrt(covariance[0, 0] + covariance[1, 1] + 1e-12))
        values, vectors = np.linalg.eigh(covariance)
        change = bandwidth * vectors * np.sqrt(values.clip(0)) @ rng.standard_normal(state.shape)
        change -= (1 - math.sqrt(1 - bandwidth**2)) * state
        position, course, lever = change[:-1:2] + 1j * change[1::2]
        self.position, self.course = self.position + position, self.course * np.exp(course)
        self.lever, self.drift = self.lever + lever, self.drift + change[-1]
