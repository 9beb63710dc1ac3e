"""A locator used as a tracker."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from csiloc_ros.locators import make_locator
from csiloc_ros.maps.site import Site
from csiloc_ros.measurements import Estimate, Observation
from csiloc_ros.published.trackers.windowed import WindowedTracker
from csiloc_ros.settings import Settings

_SPEED = 0.7  # m/s along each axis, by which a fix goes stale


class LatestFix(WindowedTracker):
    def __init__(self, site: Site, settings: Settings) -> None:
        super().__init__(site, settings)
        self._locator = make_locator(site, settings)

    def _start(self, pose: Estimate) -> None:
        self._fix = replace(pose, covariance=pose.covariance + 1e-9 * np.eye(2))

    def _observe(self, observation: Observation) -> None:
        if fix := self._locator.locate(observation):
            self._advance(fix.t, fix.floor)
            self._fix = fix

    def _extrapolate(self, elapsed: float) -> Estimate:
        return replace(self._fix, covariance=self._fix.covariance + np.eye(2) * (_SPEED * elapsed) ** 2)
