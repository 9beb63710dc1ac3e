"""The cloud of hypotheses."""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np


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
    weights: np.ndarray  # sum to 1
    heading: float = 0.0  # of the path, in its own frame

    def __len__(self) -> int:
        return len(self.weights)

    @property
    def xy(self) -> np.ndarray:
        return as_xy(self.position)

    @property
    def yaw(self) -> np.ndarray:
        return self.turn + self.heading

    @property
    def gain(self) -> np.ndarray:
        """What a move along the path is multiplied by to give the particle's own."""
        return self.stretch * unit(self.turn)

    @property
    def effective_share(self) -> float:
        return float(1 / (self.weights @ self.weights) / len(self))

    def reweigh(self, log_likelihood: np.ndarray) -> float:
        """Bayes' rule. Returns the log of the mean likelihood."""
        with np.errstate(divide="ignore"):
            log_weights = np.log(self.weights) + log_likelihood
        best = log_weights.max()
        weights = np.exp(log_weights - best)
        self.weights = weights / weights.sum()
        return float(best + np.log(weights.sum()))

    def resampled(self, count: int, rng: np.random.Generator) -> Particles:
        chosen = systematic(self.weights, count, rng)
        return Particles(*(part[chosen] for part in self._state), np.full(count, 1 / count), self.heading)

    def joined(self, others: Particles, share: float) -> Particles:
        """Both clouds, with `share` of the weight on the others."""
        state = map(np.concatenate, zip(self._state, others._state, strict=True))
        return Particles(*state, np.r_[self.weights * (1 - share), others.weights * share], self.heading)  # type: ignore[call-arg]

    @property
    def _state(self) -> list[np.ndarray]:
        return [getattr(self, each.name) for each in fields(self)[:5]]


def systematic(weights: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Indices drawn in proportion to `weights`, with the least variance."""
    return np.minimum(np.searchsorted(np.cumsum(weights), (np.arange(count) + rng.random()) / count), len(weights) - 1)


def as_xy(points: np.ndarray) -> np.ndarray:
    return points.view(float).reshape(-1, 2)


def as_points(xy: np.ndarray) -> np.ndarray:
    return xy[:, 0] + 1j * xy[:, 1]


def unit(angle: np.ndarray) -> np.ndarray:
    """exp(i angle), in single precision, which is several times quicker."""
    angle = angle.astype(np.float32)
    return np.cos(angle) + 1j * np.sin(angle)


def noise(count: int, rng: np.random.Generator) -> np.ndarray:
    """Points with a standard normal x and y."""
    return rng.standard_normal(2 * count).view(complex)
