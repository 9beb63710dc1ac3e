"""What the filters on ranges share: starting from least squares, and not trusting anchors that leave a mirror image."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Sequence

import numpy as np

from csiloc_ros.errors import CsilocError
from csiloc_ros.maps.site import Site
from csiloc_ros.measurements import Estimate, Observation
from csiloc_ros.published.locators.ils import least_squares
from csiloc_ros.published.locators.ranging import Ranging, Reading
from csiloc_ros.published.trackers.kalman import Belief
from csiloc_ros.published.trackers.windowed import WindowedTracker
from csiloc_ros.settings import Settings

_MEMORY = 10.0  # s for which an anchor counts as heard, and for which a track is trusted without enough of them
_RUNAWAY = 10.0  # m


class RangeFilter(WindowedTracker):
    """With too few anchors, or all in a line, it gives the least-squares fix, whose covariance covers the doubt."""

    def __init__(self, site: Site, settings: Settings, differences: bool = False) -> None:
        if settings.locator:
            raise CsilocError(f"{settings.method} filters the ranges themselves, so it takes no locator")
        super().__init__(site, settings)
        self._ranging = Ranging(site, settings, differences)
        self._recent: dict[tuple[int, int], tuple[float, Reading]] = {}
        self._trusted_until = -math.inf

    @abstractmethod
    def _reset(self, pose: Estimate) -> None: ...

    @abstractmethod
    def _step(self, readings: Sequence[Reading], dt: float) -> None:
        """Predict and correct."""

    def _start(self, pose: Estimate) -> None:
        self._recent, self._trusted_until = {}, self._t + _MEMORY
        self._reset(pose)

    def _observe(self, observation: Observation) -> None:
        if not (readings := self._ranging.read(observation)):
            return
        elapsed = self._advance(observation.t, self._ranging.floor(readings))
        self._recent = {pair: heard for pair, heard in self._recent.items() if heard[0] > self._t - _MEMORY}
        self._recent |= {(reading.anchor, reading.reference): (self._t, reading) for reading in readings}
        recent = [reading for _, reading in self._recent.values()]
        if is_trusted := self._t <= self._trusted_until:
            self._step(readings, elapsed)
        if not is_trusted or self._has_run_away(recent):
            self._reset(least_squares(self._ranging, readings if self._pin_down(readings) else recent, self._t))
        if self._pin_down(recent):
            self._trusted_until = self._t + _MEMORY

    def _pin_down(self, readings: Sequence[Reading]) -> bool:
        """Whether these anchors leave just one position."""
        xy = self._ranging.positions(readings)
        if len(xy) < 3 + self._ranging.differences:
            return False
        return bool(np.linalg.eigvalsh(np.cov(xy.T))[0] > (self._settings.range_sigma / 2) ** 2)

    def _has_run_away(self, readings: Sequence[Reading]) -> bool:
        """Whether the estimate is far beyond every range. The mitigation doubles residuals, and can oscillate."""
        anchors = self._ranging.anchors.xyz[[reading.anchor for reading in readings], :2]
        slack = _RUNAWAY + self._ranging.differences * np.ptp(anchors, axis=0).max()
        beyond = np.linalg.norm(anchors - self._extrapolate(0.0).xy, axis=1) - [abs(each.range) for each in readings]
        return bool((beyond > slack).all())

    def _linearised(self, readings: Sequence[Reading], prior: Belief) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """ζ, H and R. As in Cho's slides, R is the same for every anchor."""
        (predicted,), (slope,) = self._ranging.predict(readings, prior.mean[None, :2])
        residual = np.array([reading.range for reading in readings]) - predicted
        return residual, slope, self._ranging.noise(readings, np.full(len(readings), np.sqrt(np.mean(predicted**2))))
