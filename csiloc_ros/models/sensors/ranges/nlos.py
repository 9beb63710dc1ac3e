"""Which paths are blocked. A path stays as it was for a while, and then is like the others of its length."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from csiloc_ros.models.sensors.ranges.errors import MEAN, SPREAD, USUAL, mixture
from csiloc_ros.models.sensors.ranges.geometry import Link
from csiloc_ros.models.sensors.ranges.links import Heard

_LENGTHS = 12  # classes, half an octave each from 1 m; differences have one more
_NEVER = np.r_[-math.inf, 0, USUAL[0]]
_LASTING = SPREAD.clip(max=SPREAD[-2])  # a wild range comes alone


@dataclass(frozen=True)
class NlosParameters:
    decorrelation: tuple[float, float] = (4.0, 40.0)  # m and s for which a blocked path stays blocked
    least_change: float = 0.02  # chance that a path is a new one, however little has moved
    adrift: float = 50.0  # noises² by which a mode is less sure than the surest, so that it judges its paths afresh
    alike: float = 1.5  # classes of length over which paths are blocked alike
    faith: float = 5.0  # paths that the usual chances count for


class NlosModel:
    parameters = NlosParameters()

    def __init__(self) -> None:
        self._paths: dict[Link, np.ndarray] = {}  # when each was judged, at what mileage, and its chances then
        self._seen = self.parameters.faith * USUAL[[0] * _LENGTHS + [1]]
        apart = np.subtract.outer(*[np.r_[:_LENGTHS, 1e9]] * 2)
        self._alike = np.exp(-((apart / self.parameters.alike) ** 2) / 2)

    def as_gaussian(
        self, heard: Heard, distances: np.ndarray, when: tuple[float, float], *foreseen: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """As for a smooth sensor, given the time and the mileage. It learns from what it finds."""
        (innovations, variances, weights), given = foreseen, self.parameters
        before = np.array([self._paths.get(name, _NEVER) for name in heard.names])
        age = abs(before[:, :2] - when) @ np.reciprocal(given.decorrelation[::-1])
        age = age + (variances - variances.min(axis=0)) / given.adrift
        change = 1 - (1 - given.least_change) * np.exp(-age)
        lengths = np.minimum(2 * np.log2(np.maximum(distances, 1)), _LENGTHS - 1).astype(int)
        lengths[heard.links.is_difference] = _LENGTHS
        usual, own = self._seen[lengths], before[:, 2:]
        chances = own + change[..., None] * (usual / usual.sum(axis=1, keepdims=True) - own)

        density, responsibilities, errors, precision = mixture(innovations, variances, chances)
        # A detour lasts, so its scatter does not average out.
        total = 1 / precision + responsibilities @ _LASTING * (1 / change - 1)
        left_out = (np.log(density * np.sqrt(total) + 1e-300) + errors**2 / total / 2).sum(axis=1)

        say = weights[:, None] * density + 1e-300
        before[:, :2], before[:, 2:] = when, np.einsum("mn,mnk->nk", say / say.sum(axis=0), responsibilities)
        self._paths.update(zip(heard.names, before, strict=True))
        self._seen += (self._alike[:, lengths] * change.min(axis=0)) @ before[:, 2:]
        return errors, np.maximum(total - variances, 1), left_out

    @property
    def blocked(self) -> float:
        """The share of all paths, as they were last judged."""
        return self.shares(self._paths)[1] / max(len(self._paths), 1)

    def shares(self, names: Iterable[Link]) -> np.ndarray:
        """How many of these paths were last found about right, blocked, and too short or wild."""
        chances = sum((self._paths[name][2:] for name in names if name in self._paths), np.zeros(len(MEAN)))
        right, blocked = chances @ (abs(MEAN) <= 2) - chances[-1], chances @ (MEAN > 2)
        return np.array([right, blocked, chances.sum() - right - blocked])
