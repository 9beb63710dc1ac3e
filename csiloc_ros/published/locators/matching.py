"""What the RSSI fingerprint methods share: each scores the reference points, and the best give the fix."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable
from functools import cached_property

import numpy as np

from csiloc_ros.maps.site import Site
from csiloc_ros.measurements import Estimate, Observation
from csiloc_ros.published.locators.database import Database, Matches
from csiloc_ros.settings import Settings


class Matcher(ABC):
    def __init__(self, site: Site, settings: Settings) -> None:
        self._database = Database(site, settings)
        self._places = self._database.places

    @abstractmethod
    def _score(self, matches: Matches) -> np.ndarray:
        """For each place; the greater the better."""

    def locate(self, observation: Observation) -> Estimate | None:
        matches = self._database.match(observation)
        return None if matches is None else self._fix(observation.t, self._score(matches))

    def _choose(self, score: np.ndarray) -> np.ndarray:
        """The places whose barycentre is the fix."""
        return np.array([score.argmax()])

    def _fix(self, t: float, score: np.ndarray) -> Estimate:
        chosen, places = self._choose(score), self._places
        return places.fix(t, places.xy[chosen].mean(axis=0), np.eye(2) * self._variance, places.floor[chosen[0]])

    @cached_property
    def _variance(self) -> float:
        """The papers give none, so it is that of the method's own errors on the survey."""
        errors = self._trial_errors(self._score(trial.matches) for trial in self._database.trials)
        return max(float(np.mean(errors**2)) / 2 if len(errors) else 0.0, self._places.spacing**2 / 4)

    def _trial_errors(self, scores: Iterable[np.ndarray]) -> np.ndarray:
        xy, errors = self._places.xy, []
        for trial, score in zip(self._database.trials, scores, strict=True):
            chosen = self._choose(np.where(trial.allowed, score, -np.inf))
            errors.append(np.linalg.norm(xy[chosen].mean(axis=0) - xy[trial.place]))
        return np.array(errors)


class LikelihoodMatcher(Matcher):
    """Its score is a log-likelihood."""

    def log_likelihood(self, observation: Observation, xy: np.ndarray, floor: np.ndarray) -> np.ndarray | None:
        matches = self._database.match(observation)
        return None if matches is None else self._places.log_likelihood_at(self._score(matches), xy, floor)
