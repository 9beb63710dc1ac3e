"""A Kalman filter whose measurements are a locator's fixes."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import replace

import numpy as np

from csiloc_ros.maps.site import Site
from csiloc_ros.measurements import Estimate, Observation
from csiloc_ros.published.trackers.kalman import Belief, Motion
from csiloc_ros.published.trackers.windowed import WindowedTracker, locator_for
from csiloc_ros.settings import Settings

_FORGOTTEN = 300.0  # s of silence after which the filter starts afresh


class FixFilter(WindowedTracker):
    _PAPERS_LOCATOR: str

    def __init__(self, site: Site, settings: Settings) -> None:
        super().__init__(site, settings)
        self._locator = locator_for(site, settings, self._PAPERS_LOCATOR)

    @abstractmethod
    def _motion(self, dt: float) -> Motion: ...

    @abstractmethod
    def _noise(self, fix: Estimate) -> np.ndarray:
        """The covariance that the filter gives a fix."""

    def _first_covariance(self, fix: Estimate) -> np.ndarray:
        return self._noise(fix)

    def _start(self, pose: Estimate) -> None:
        self._belief = Belief.at_rest(pose, len(self._motion(0.0)[0]))

    def _observe(self, observation: Observation) -> None:
        if (fix := self._locator.locate(observation)) is None:
            return
        if (elapsed := self._advance(fix.t, fix.floor)) > _FORGOTTEN:
            self._start(replace(fix, covariance=self._first_covariance(fix)))
        else:
            prior = self._predicted(elapsed)
            self._belief = prior.corrected(fix.xy - prior.mean[:2], np.eye(2), self._noise(fix))

    def _extrapolate(self, elapsed: float) -> Estimate:
        return self._predicted(elapsed).pose()

    def _predicted(self, elapsed: float) -> Belief:
        if not elapsed:
            return self._belief
        transition, noise = self._motion(elapsed)
        return self._belief.predicted((transition, noise * self._settings.process_noise))
