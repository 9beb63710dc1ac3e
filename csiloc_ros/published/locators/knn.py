"""`knn`: the barycentre of the k places nearest in signal space (LIAISON project, section II.A)."""

from __future__ import annotations

import math

import numpy as np

from csiloc_ros.maps.site import Site
from csiloc_ros.models.posterior import likeliest_floor
from csiloc_ros.published.locators.database import Matches
from csiloc_ros.published.locators.matching import Matcher
from csiloc_ros.settings import Settings


class NearestNeighbours(Matcher):
    """A transmitter that is not heard counts as 1 dB under the weakest level of the survey."""

    def __init__(self, site: Site, settings: Settings) -> None:
        super().__init__(site, settings)
        self._k, self._sorensen = settings.neighbours, settings.metric == "sorensen"
        self._stored = self._strength(self._database.mean) * self._database.share
        self._norm = self._database.total(self._stored if self._sorensen else self._stored**2)

    def _strength(self, level: np.ndarray) -> np.ndarray:
        above_silence = np.maximum(level - self._database.weakest + 1, 0)
        return above_silence**math.e if self._sorensen else above_silence  # "powed"; Sørensen ignores the scale

    def _score(self, matches: Matches) -> np.ndarray:
        heard, stored = self._strength(matches.heard), self._stored[matches.entry]
        if self._sorensen:  # Σ|a − b| / Σ(a + b), where |a − b| = a + b − 2 min(a, b)
            return 2 * matches.total(np.minimum(heard[matches.which], stored)) / (heard.sum() + self._norm) - 1
        return 2 * matches.total(heard[matches.which] * stored) - heard @ heard - self._norm  # −Σ(a − b)²

    def _choose(self, score: np.ndarray) -> np.ndarray:
        nearest = np.argsort(-score, kind="stable")[: self._k]
        nearest = nearest[np.isfinite(score[nearest])]
        floor = self._places.floor[nearest]
        votes = 1 + 1e-6 * np.arange(len(nearest), 0, -1) ** 2  # a tie goes to the nearer places
        return nearest[floor == likeliest_floor(floor, votes)]
