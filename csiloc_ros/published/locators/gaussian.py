"""`gaussian`: the common likelihood, which Beder and Klepal (IPIN 2012) set out to improve."""

from __future__ import annotations

import numpy as np

from csiloc_ros.published.locators.database import Matches
from csiloc_ros.published.locators.matching import LikelihoodMatcher


class Gaussian(LikelihoodMatcher):
    """Compares only the transmitters that both scan and place have, so it favours places that have few."""

    def _score(self, matches: Matches) -> np.ndarray:
        score, shared = self._log_likelihood(matches), matches.count > 0
        return np.where(shared, score, score[shared].min() - 1)  # an empty product is 1, and would always win

    def _log_likelihood(self, matches: Matches) -> np.ndarray:
        residual = matches.level - self._database.mean[matches.entry]
        return log_normal(matches, residual, self._database.sigma**2)  # eq. 10


def log_normal(matches: Matches, residual: np.ndarray, variance: np.ndarray | float) -> np.ndarray:
    """Of each place's residuals, which share one variance."""
    return -0.5 * (matches.total(residual**2) / variance + matches.count * np.log(2 * np.pi * variance))
