"""The error that a receiver adds to every range, like the clock bias of a satellite receiver."""

from __future__ import annotations

import math

import numpy as np

from csiloc_ros.maps.anchors import Ranging
from csiloc_ros.positioning.posterior import log_sum, normalised
from csiloc_ros.positioning.range_default import Sightings, log_likelihood, usual_tables
from csiloc_ros.positioning.region import log_prior

_CANDIDATES = np.linspace(-40, 40, 801)  # m
_PROBES = 0.8 * np.sinh(np.linspace(-4.6, 4.6, 41))  # m from the last answer: only these are worked out
_LOG_PRIOR = np.log(np.exp(-((_CANDIDATES / 0.2) ** 2) / 2) + 0.01)
_WITNESSES = 7  # sets of ranges that the average of all counts as: their errors are far from independent
_MEMORY = 100  # sets
_PAUSE = 10.0  # s between the sets that are used, once there are enough
_OVERDETERMINED = 4  # anchors


class ReceiverOffset:
    """Judged over all positions, not at the tracked one, which a wrong offset would already have led astray."""

    def __init__(self, ranging: Ranging) -> None:
        self.metres = 0.0
        self._ranging = ranging
        self._mean_log_likelihood = np.zeros(len(_CANDIDATES))
        self._sets, self._t = 0, -math.inf

    def update(self, t: float, sightings: Sightings, noise: float) -> None:
        too_soon = self._sets >= _WITNESSES and t - self._t < _PAUSE
        if too_soon or sightings.is_range.sum() < _OVERDETERMINED:
            return
        self._sets, self._t = min(self._sets + 1, _MEMORY), t
        sightings = sightings.less(self.metres)
        xy, size = sightings.region()
        tables = usual_tables(self._ranging, sightings, math.hypot(noise, size / 3))
        errors, prior, is_range = sightings.errors(xy), log_prior(sightings.anchors, xy), sightings.is_range[:, None]
        fit = [log_sum(log_likelihood(tables, errors - offset * is_range) + prior) for offset in _PROBES]
        self._mean_log_likelihood += (
            np.interp(_CANDIDATES, self.metres + _PROBES, fit) - self._mean_log_likelihood
        ) / self._sets
        posterior = normalised(_LOG_PRIOR + self._mean_log_likelihood * min(self._sets, _WITNESSES))
        self.metres = float(_CANDIDATES[np.searchsorted(np.cumsum(posterior), 0.5)])
