"""The particle filter of the LIAISON project (section II.B), whatever space its particles move in."""

from __future__ import annotations

import math
from abc import abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from csiloc_ros.estimation.locating import LikelihoodLocator
from csiloc_ros.maps.site import Site
from csiloc_ros.measurements import Estimate, Observation
from csiloc_ros.models.posterior import normalised
from csiloc_ros.published.trackers.kalman import Belief, constant_velocity
from csiloc_ros.published.trackers.windowed import WindowedTracker, locator_for
from csiloc_ros.settings import Settings

FIRST_SPEED = 1.0  # m/s, the standard deviation before anything is known
_ACCELERATION_VARIANCE = 0.1  # (m/s²)²
_FIX_SIGMA = 5.0  # m
_RESAMPLE_BELOW = 0.5  # effective share of the particles
_LOST_SIGMAS, _LOST_FIXES = 3.0, 3  # so many fixes in a row, so far from every particle, start the filter afresh
_FORGOTTEN = 30.0  # s of silence that do the same
_LEAST_VARIANCE = 0.01  # m², for a cloud that has shrunk to one point


@dataclass(frozen=True, eq=False)
class Cloud:
    xy: np.ndarray
    velocity: np.ndarray
    weights: np.ndarray

    @property
    def yaw(self) -> np.ndarray:
        return np.arctan2(self.velocity[:, 1], self.velocity[:, 0])


class ParticleFilter(WindowedTracker):
    """Weighs by the locator's likelihood if it has one, and otherwise by a Gaussian about its fix."""

    _COUNT: int

    def __init__(self, site: Site, settings: Settings) -> None:
        super().__init__(site, settings)
        self.particles: Cloud | None = None
        self._locator = locator_for(site, settings, "knn")
        self._likelihood = self._locator.log_likelihood if isinstance(self._locator, LikelihoodLocator) else None
        self._count, self._rng = settings.particles or self._COUNT, np.random.default_rng(settings.seed)
        self._acceleration = math.sqrt(_ACCELERATION_VARIANCE * settings.process_noise)

    @abstractmethod
    def _draw(self, pose: Estimate) -> np.ndarray:
        """States, one row per particle."""

    @abstractmethod
    def _move(self, states: np.ndarray, dt: float) -> tuple[np.ndarray, np.ndarray]:
        """The states after `dt`, and which of them are possible."""

    @abstractmethod
    def _in_plane(self, states: np.ndarray) -> np.ndarray:
        """x, y and their velocities."""

    def _unseen_variance(self, cloud: Cloud) -> float:
        """Of the truth about a particle."""
        return _LEAST_VARIANCE

    def _start(self, pose: Estimate) -> None:
        self._misses = 0
        states = self._draw(replace(pose, covariance=pose.covariance + _LEAST_VARIANCE * np.eye(2)))
        self._keep(states, np.full(self._count, 1 / self._count))

    def _observe(self, observation: Observation) -> None:
        if (fix := self._locator.locate(observation)) is None:
            return
        if self._likelihood is None:
            fix = replace(fix, covariance=np.eye(2) * (self._settings.fix_sigma or _FIX_SIGMA) ** 2)
        elapsed = self._advance(fix.t, fix.floor)
        if elapsed > _FORGOTTEN or not self._follow(observation, fix, elapsed):
            self._start(fix)

    def _follow(self, observation: Observation, fix: Estimate, elapsed: float) -> bool:
        """Predict, correct and resample; False if the track is lost."""
        states, possible = self._move(self._states, elapsed)
        if not (possible := possible & (self._weights > 0)).any():
            return False
        states, weights = states[possible], self._weights[possible]
        xy = self._in_plane(states)[:, :2]
        widened = replace(fix, covariance=fix.covariance + np.eye(2) * _FIX_SIGMA**2 * (self._likelihood is not None))
        self._misses = self._misses + 1 if log_gaussian(xy, widened).max() < -(_LOST_SIGMAS**2) / 2 else 0
        if self._misses >= _LOST_FIXES:
            return False
        score = self._likelihood(observation, xy, np.full(len(xy), self._floor or 0)) if self._likelihood else None
        weights = normalised(np.log(weights) + (log_gaussian(xy, fix) if score is None else score))
        if 1 / (weights @ weights) < _RESAMPLE_BELOW * self._count:
            states, weights = states[self._resample(weights)], np.full(self._count, 1 / self._count)
        self._keep(states, weights)
        return True

    def _resample(self, weights: np.ndarray) -> np.ndarray:
        points = (self._rng.random() + np.arange(self._count)) / self._count
        return np.searchsorted(np.cumsum(weights), points).clip(max=len(weights) - 1)

    def _keep(self, states: np.ndarray, weights: np.ndarray) -> None:
        self._states, self._weights, plane = states, weights, self._in_plane(states)
        self.particles = Cloud(plane[:, :2], plane[:, 2:], weights)
        mean = weights @ plane
        covariance = ((plane - mean).T * weights) @ (plane - mean)
        unseen = self._unseen_variance(self.particles)
        self._belief = Belief(mean, covariance + np.diag([unseen, unseen, _LEAST_VARIANCE, _LEAST_VARIANCE]))

    def _extrapolate(self, elapsed: float) -> Estimate:
        return self._belief.predicted(constant_velocity(elapsed, self._acceleration**2)).pose()


def log_gaussian(xy: np.ndarray, pose: Estimate) -> np.ndarray:
    offset = xy - pose.xy
    return -0.5 * (offset @ np.linalg.inv(pose.covariance) * offset).sum(axis=1)
