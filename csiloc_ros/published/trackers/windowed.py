"""What every published tracker shares: raw measurements in, one observation at a time to the filter."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import replace

from csiloc_ros.estimation.locating import Locator
from csiloc_ros.estimation.windowing import Windower
from csiloc_ros.locators import make_locator
from csiloc_ros.maps.site import Site
from csiloc_ros.measurements import Estimate, Measurement, Observation
from csiloc_ros.settings import Settings


class WindowedTracker(ABC):
    """The papers use the radio alone: odometry and the IMU only move the clock on."""

    def __init__(self, site: Site, settings: Settings) -> None:
        self._settings, self._windower = settings, Windower(settings)
        self._t = -math.inf  # that the filter's state belongs to
        self._floor = int(site.floors[0]) if site.survey.has_floors else None

    def update(self, measurement: Measurement | Estimate) -> None:
        if isinstance(measurement, Estimate):
            self._windower.flush()  # what is waiting was measured before the pose was set
            self._advance(measurement.t, measurement.floor)
            self._start(measurement)
        else:
            for observation in self._windower.push(measurement):
                self._observe(observation)

    def estimate(self, t: float) -> Estimate | None:
        if self._t == -math.inf:
            return None
        return replace(self._extrapolate(max(t - self._t, 0.0)), t=t, floor=self._floor)

    def _advance(self, t: float, floor: int | None) -> float:
        """Move the clock on; returns by how much: infinite the first time, 0 for what comes late."""
        elapsed, self._t = max(t - self._t, 0.0), max(t, self._t)
        if self._floor is not None and floor is not None:
            self._floor = floor
        return elapsed

    @abstractmethod
    def _start(self, pose: Estimate) -> None:
        """Forget everything but this."""

    @abstractmethod
    def _observe(self, observation: Observation) -> None:
        """If it is of use: advance, then start or predict and correct."""

    @abstractmethod
    def _extrapolate(self, elapsed: float) -> Estimate:
        """The pose so long after the state; its stamp and floor are filled in."""


def locator_for(site: Site, settings: Settings, papers: str) -> Locator:
    """The locator that the user chose to feed a tracker, or else the paper's."""
    return make_locator(site, replace(settings, method=settings.locator or papers))
