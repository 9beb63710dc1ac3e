"""`offset`: the Gaussian likelihood after removing the device's attenuation (Beder and Klepal, IPIN 2012)."""

from __future__ import annotations

import numpy as np

from csiloc_ros.published.locators.database import Matches
from csiloc_ros.published.locators.gaussian import Gaussian, log_normal


class Offset(Gaussian):
    def _log_likelihood(self, matches: Matches) -> np.ndarray:
        difference, count = matches.level - self._database.mean[matches.entry], np.maximum(matches.count, 1)
        offset = matches.total(difference) / count  # eq. 13
        residual = difference - offset[matches.place]  # eq. 15
        variance = (1 + count) / count * self._database.sigma**2  # eq. 16
        return log_normal(matches, residual, variance)  # eq. 17
