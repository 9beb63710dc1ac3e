"""`bsl`: Bayesian static localization (Chen et al., Constraint Kalman filter for indoor Bluetooth localization)."""

from __future__ import annotations

import math

import numpy as np

from csiloc_ros.maps.site import Site
from csiloc_ros.measurements import Estimate
from csiloc_ros.published.locators.database import Matches
from csiloc_ros.published.locators.matching import LikelihoodMatcher
from csiloc_ros.settings import Settings

_UNHEARABLE = math.log(1e-11)  # l₀
_LEAST_SIGMA = 2.0  # dB; levels are whole numbers, and often repeat
_ENOUGH_SAMPLES = 5  # to trust their own variance; fewer take the whole survey's


class BayesianStatic(LikelihoodMatcher):
    def __init__(self, site: Site, settings: Settings) -> None:
        super().__init__(site, settings)
        database = self._database
        variance = np.where(database.samples >= _ENOUGH_SAMPLES, database.variance, database.sigma**2)
        self._spread = np.maximum(variance, _LEAST_SIGMA**2)

    def _score(self, matches: Matches) -> np.ndarray:
        mean, variance = self._database.mean[matches.entry], self._spread[matches.entry]
        hearable = -0.5 * ((matches.level - mean) ** 2 / variance + np.log(2 * np.pi * variance))
        return matches.total(hearable) + (len(matches.heard) - matches.count) * _UNHEARABLE  # eq. 3

    def _fix(self, t: float, score: np.ndarray) -> Estimate:
        return self._places.mean(t, score)  # eqs. 2 and 4
