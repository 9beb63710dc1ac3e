"""The error that a receiver adds to every range, like the clock bias of a satellite receiver."""

from __future__ import annotations

import math

import numpy as np

from csiloc_ros.maps.anchors import Ranging
from csiloc_ros.positioning.default.ranges import Sightings, log_likelihood, usual_tables
from csiloc_ros.positioning.default.region import log_prior
from csiloc_ros.positioning.posterior import log_sum, normalised

_CANDIDATES = np.linspace(-40, 40, 801)  # m
_PROBES = 0.8 * np.sinh(np.linspace(-4.6, 4.6, 41))  # m from the best guess: only these are worked out
_LOG_PRIOR = np.log(np.exp(-((_CANDIDATES / 0.2) ** 2) / 2) + 0.01)
_FIRST_SETS = 7  # these are all used, but come from one place, where a single bad anchor can look like an offset
_FIRST_WORTH = 0.3
_PAUSE = 5.0  # s between the later sets that are used
_WITNESSES = 10  # the most that all sets together count as: their errors are far from independent
_MISCALIBRATED = 0.6  # far more than is usual, since one bad anchor is in every set
_MEMORY = 100  # sets
_OVERDETERMINED = 4  # anchors


class ReceiverOffset:
    """Judged over all positions, not at the tracked one, which a wrong offset would already have led astray."""

    def __init__(self, ranging: Ranging) -> None:
        self.metres = 0.0
        self._ranging = ranging
        self._mean_log_likelihood = np.zeros(len(_CANDIDATES))
        self._sets, self._worth, self._t = 0, 0.0, -math.inf

    def update(self, t: float, sightings: Sightings, noise: float) -> None:
        is_first = self._sets < _FIRST_SETS
        if (not is_first and t - self._t < _PAUSE) or sightings.is_range.sum() < _OVERDETERMINED:
            return
        worth = _FIRST_WORTH if is_first else 1.0
        self._sets, self._worth, self._t = self._sets + 1, min(self._worth + worth, _MEMORY), t
        guess = self._median(self._sets) if self._sets else 0.0
        sightings = sightings.less(guess)
        xy, size = sightings.region()
        tables = usual_tables(self._ranging, sightings, math.hypot(noise, size / 3), _MISCALIBRATED)
        errors, prior, is_range = sightings.errors(xy), log_prior(sightings.anchors, xy), sightings.is_range[:, None]
        fit = [log_sum(log_likelihood(tables, errors - offset * is_range) + prior) for offset in _PROBES]
        change = np.interp(_CANDIDATES, guess + _PROBES, fit) - self._mean_log_likelihood
        self._mean_log_likelihood += change * worth / self._worth
        self.metres = self._median(self._worth)

    def _median(self, witnesses: float) -> float:
        posterior = normalised(_LOG_PRIOR + self._mean_log_likelihood * min(witnesses, _WITNESSES))
        return float(_CANDIDATES[np.searchsorted(np.cumsum(posterior), 0.5)])
