"""`gibbs`: `offset`, times the probability of hearing just these transmitters (Beder and Klepal, IPIN 2012)."""

from __future__ import annotations

import itertools
import math

import numpy as np

from csiloc_ros.maps.site import Site
from csiloc_ros.published.locators.database import Database, Matches
from csiloc_ros.published.locators.offset import Offset
from csiloc_ros.settings import Settings

_ALPHAS = (1.0, 1.03, 1.06, 1.12)  # 1.26 would be energy in milliwatts
_PENALTIES = (1.0, 2.0, 4.0, 8.0, 16.0, 32.0)  # β α^F at the survey's median level


class PickUp:
    """log p(τ | s, F, φ) of eqs. 18 and 19, up to a constant."""

    def __init__(self, database: Database, alpha: float, beta: float) -> None:
        self.alpha, self.beta = alpha, beta
        self._energy = beta * alpha**database.mean  # the log-odds of hearing what the place has
        self._all_missed = database.total(_log_mismatch(self._energy))

    def __call__(self, matches: Matches) -> np.ndarray:
        """Start from every transmitter being a mismatch, then put right those that match."""
        unexpected = _log_mismatch(self.beta * self.alpha**matches.heard)
        matched = matches.total(self._energy[matches.entry] - unexpected[matches.which])
        return self._all_missed + unexpected.sum() + matched


def _log_mismatch(energy: np.ndarray) -> np.ndarray:
    """exp(−βc) / (1 + exp(−βc)), over the ½ that eq. 19 gives a transmitter that neither side has."""
    return math.log(2) - np.logaddexp(0, energy)


class Gibbs(Offset):
    """The paper gives neither α nor β: the pair is taken that best locates the survey's own scans."""

    def __init__(self, site: Site, settings: Settings) -> None:
        super().__init__(site, settings)
        database, usual = self._database, float(np.median(self._database.mean))
        scored = [(trial.matches, Offset._log_likelihood(self, trial.matches)) for trial in database.trials]

        def error(pick_up: PickUp) -> float:
            return float(self._trial_errors(score + pick_up(matches) for matches, score in scored).sum())

        pairs = itertools.product(_ALPHAS, _PENALTIES)
        self.pick_up = min((PickUp(database, alpha, penalty / alpha**usual) for alpha, penalty in pairs), key=error)

    def _log_likelihood(self, matches: Matches) -> np.ndarray:
        return super()._log_likelihood(matches) + self.pick_up(matches)  # eq. 8
