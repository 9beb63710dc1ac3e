"""The cloud of hypotheses."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields, replace

import numpy as np

from csiloc_ros.models.motion.path import Move
from csiloc_ros.models.posterior import systematic


@dataclass(eq=False)
class Particles:
    """Each is a position, and the way in which the dead-reckoned path is to be laid onto the map there.

    Points of the plane are complex numbers x + iy, so that turning and stretching a move is one product.
    """

    position: np.ndarray
    floor: np.ndarray
    turn: np.ndarray  # rad from the path's frame to the map's
    stretch: np.ndarray  # wheel scale, stride or speed
    drift: np.ndarray  # rad per metre by which `turn` changes
    lever: np.ndarray  # from the point that the robot turns about to its antenna
    sloppiness: np.ndarray  # factor on the motion's noise
    mileage: np.ndarray  # m over which the five above have been put to the test
    astray: np.ndarray  # the chance that it has left the surveyed ground
    climbed: np.ndarray  # storeys above its floor
    storey: np.ndarray  # m; 0 until it first climbs
    weights: np.ndarray  # sum to 1
    heading: float = 0.0  # of the path, in its own frame

    @classmethod
    def at(cls, position: np.ndarray, floor: np.ndarray, heading: float) -> Particles:
        """Equally likely, and with their motion still to be guessed."""
        count = len(position)
        turn, stretch, drift, sloppiness, mileage, astray, climbed, storey = np.zeros((8, count))
        lever, weights = np.zeros(count, complex), np.full(count, 1 / count)
        motion = turn, stretch, drift, lever, sloppiness, mileage
        return cls(position, floor, *motion, astray, climbed, storey, weights, heading)

    def __len__(self) -> int:
        return len(self.weights)

    @property
    def xy(self) -> np.ndarray:
        return as_xy(self.position)

    @property
    def yaw(self) -> np.ndarray:
        return self.turn + self.heading

    @property
    def effective_share(self) -> float:
        return float(1 / (self.weights @ self.weights) / len(self))

    def extent(self) -> tuple[complex, float]:
        """The mean position, and the root mean square of the distances from it."""
        offsets = self.position - (centre := complex(self.position @ self.weights))
        return centre, math.sqrt(np.vdot(offsets, offsets * self.weights).real)

    def after(self, move: Move) -> np.ndarray:
        """Where each would be, without noise."""
        return self.position + unit(self.turn) * (self.stretch * move.shift + self.lever * move.swing)

    def mean_likelihood(self, log_likelihood: np.ndarray) -> float:
        """As a logarithm."""
        greatest = log_likelihood.max()
        return float(greatest + math.log(self.weights @ np.exp(log_likelihood - greatest) + 1e-300))

    def reweigh(self, log_likelihood: np.ndarray) -> None:
        weights = (self.weights + 1e-300) * np.exp(log_likelihood - log_likelihood.max())
        self.weights = weights / weights.sum()

    @property
    def share_astray(self) -> float:
        return float(self.weights @ self.astray)

    def reweigh_either(self, on_survey: np.ndarray, off_survey: np.ndarray) -> None:
        """By two log-likelihoods, each as far as a particle is believed to be there; and that belief by them."""
        greatest = max(on_survey.max(), off_survey.max())
        on, off = (1 - self.astray) * np.exp(on_survey - greatest), self.astray * np.exp(off_survey - greatest)
        self.astray = off / (either := on + off + 1e-300)
        weights = (self.weights + 1e-300) * (either / either.max())
        self.weights = weights / weights.sum()

    def resampled(self, count: int, rng: np.random.Generator) -> Particles:
        chosen = systematic(self.weights, count, rng.random())
        state = {name: getattr(self, name)[chosen] for name in _STATE}
        return replace(self, **state, weights=np.full(count, 1 / count))

    def joined(self, others: Particles, share: float) -> Particles:
        """Both clouds, with `share` of the weight on the others."""
        state = {name: np.concatenate([getattr(self, name), getattr(others, name)]) for name in _STATE}
        return replace(self, **state, weights=np.r_[self.weights * (1 - share), others.weights * share])  # type: ignore[arg-type]

    def spread_out(self, bandwidth: float, reach: float, rng: np.random.Generator) -> None:
        """Part the copies that resampling made, keeping the cloud's mean and covariance (Liu and West, 2001).

        A cloud wider than `reach` is spread less, so that rival places do not melt into one.
        """
        turn = np.remainder(self.turn - np.angle(unit(self.turn).mean()) + math.pi, math.tau) - math.pi
        state = np.stack([*self.xy.T, turn, np.log(self.stretch), self.drift, *as_xy(self.lever).T])
        state -= state.mean(axis=1, keepdims=True)
        covariance = state @ state.T / len(self)
        bandwidth *= min(1.0, reach / math.sqrt(covariance[0, 0] + covariance[1, 1] + 1e-12))
        values, vectors = np.linalg.eigh(covariance)
        change = bandwidth * vectors * np.sqrt(values.clip(0)) @ rng.standard_normal(state.shape)
        change -= (1 - math.sqrt(1 - bandwidth**2)) * state
        self.position += change[0] + 1j * change[1]
        self.turn += change[2]
        self.stretch *= np.exp(change[3])
        self.drift += change[4]
        self.lever += change[5] + 1j * change[6]


_STATE = [each.name for each in fields(Particles) if each.name not in ("weights", "heading")]


def as_xy(points: np.ndarray) -> np.ndarray:
    return points.view(float).reshape(-1, 2)


def as_points(xy: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(xy, float).view(complex)[:, 0]


def unit(angle: np.ndarray) -> np.ndarray:
    """exp(i angle), by way of single precision, which is several times quicker."""
    angle, points = angle.astype(np.float32), np.empty(len(angle), complex)
    points.real, points.imag = np.cos(angle), np.sin(angle)
    return points


def noise(count: int, rng: np.random.Generator) -> np.ndarray:
    """Points with a standard normal x and y."""
    return rng.standard_normal(2 * count).view(complex)
