"""A fix from one set of ranges. It is told nothing of the radio, so it tries several and lets the ranges choose."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from csiloc_ros.maps.anchors import Anchors
from csiloc_ros.measurements import UNKNOWN_YAW_VARIANCE, Estimate
from csiloc_ros.models.posterior import fix_from, normalised, systematic
from csiloc_ros.models.sensors.floor_plan import FloorPlanModel
from csiloc_ros.models.sensors.ranges.errors import as_gaussian, log_density
from csiloc_ros.models.sensors.ranges.geometry import COS, OFFSET, SIN, SIZE, prior_variances
from csiloc_ros.models.sensors.ranges.links import Heard
from csiloc_ros.models.sensors.region import among
from csiloc_ros.models.sensors.sensor import Candidates
from csiloc_ros.models.sensors.smooth import ANCHORS_WITHIN
from csiloc_ros.settings import Settings


@dataclass(frozen=True)
class FixParameters:
    noises: tuple[float, ...] = tuple(0.03 * 3**n for n in range(5))  # m: from UWB in the open to Wi-Fi through walls
    coarse: float = 0.5  # m of noise, for choosing where to start
    calibrated: float = 0.1  # m: the common offset of most receivers
    uncalibrated: float = 10.0  # m: that of the others
    seldom: float = 0.05  # the chance of being one of those
    overdetermined: int = 5  # ranges, from which so large an offset can be told
    starts: int = 8
    steps: int = 8
    annealing: float = 0.4  # by which each step narrows the noise, from the width of the grid
    reach: float = 3.0  # m and more for which one start speaks, in a direction that the ranges leave open
    tempering: tuple[float, float] = (0.7, 0.22)  # of the evidence for a place and for a noise: narrow peaks flatter
    inflation: float = 1.5  # of the covariance, for a peak's curvature misses its tails


_GIVEN = FixParameters()


@dataclass(frozen=True, eq=False)
class Peaks:
    """Of the posterior, each for one guess at the radio."""

    states: np.ndarray
    covariances: np.ndarray
    log_weights: np.ndarray
    is_uncalibrated: np.ndarray  # whether it takes the receiver to add metres to every range

    @property
    def best(self) -> np.ndarray:
        return self.states[self.log_weights.argmax()]

    @property
    def for_uncalibrated(self) -> float:
        """The log-odds that these ranges add to that guess."""
        share = float(normalised(self.log_weights) @ self.is_uncalibrated)
        return math.log((share + 1e-5) / (1 - share + 1e-5) / _GIVEN.seldom) if self.is_uncalibrated.any() else -1.0

    def within(self, metres: float) -> tuple[Peaks, float]:
        """Those so near the best, and their share of the weight."""
        near = np.linalg.norm(self.states[:, :2] - self.best[:2], axis=1) <= metres
        return Peaks(*(column[near] for column in vars(self).values())), float(normalised(self.log_weights) @ near)

    def fix(self, t: float) -> Estimate:
        weights = normalised(self.log_weights)
        fix = fix_from(t, self.states[:, :2], None, self.log_weights, ANCHORS_WITHIN)
        within = np.tensordot(weights, self.covariances, 1)
        covariance = fix.covariance + _GIVEN.inflation * within[:2, :2] + ANCHORS_WITHIN**2 * np.eye(2)
        facing = complex(*weights @ self.states[:, COS : SIN + 1])
        yaw_variance = min((within[COS, COS] + within[SIN, SIN]) / 2 / (abs(facing) ** 2 + 1e-9), UNKNOWN_YAW_VARIANCE)
        return replace(fix, covariance=covariance, yaw=float(np.angle(facing)), yaw_variance=float(yaw_variance))


class Multilateration:
    def __init__(self, anchors: Anchors, floor_plan: FloorPlanModel, settings: Settings) -> None:
        self._anchors, self._floor_plan, self._variances = anchors, floor_plan, prior_variances(settings)

    def candidates(self, heard: Heard, floor: int, noise: float) -> Candidates:
        xy, size = heard.links.region(heard.ranges)
        log_likelihood = heard.links.log_likelihood(heard.ranges, math.hypot(noise, size / 2), xy)
        return Candidates(xy, np.full(len(xy), floor), self._log_prior(xy, floor), log_likelihood, size)

    def peaks(
        self, heard: Heard, floor: int, noises: np.ndarray | None = None, hint: np.ndarray | None = None
    ) -> Peaks:
        """From several starts, each with every noise. One is also looked for at `hint`."""
        noises = np.array(_GIVEN.noises) if noises is None else noises
        starts = self._starts(heard, candidates := self.candidates(heard, floor, _GIVEN.coarse))
        starts += [] if hint is None else [(*hint, 0.0, _GIVEN.calibrated, 1.0)]
        *start, offset, spread, chance = np.repeat(starts, len(noises), axis=0).T
        states, variances = np.zeros((len(offset), SIZE)), np.tile(self._variances, (len(offset), 1))
        states[:, :2], states[:, OFFSET] = np.transpose(start), offset
        variances[:, :2], variances[:, OFFSET] = (_GIVEN.reach + candidates.size) ** 2, spread**2

        states, covariances, fit = _climb(heard, states, variances, np.tile(noises, len(starts)), candidates.size)
        best = fit.reshape(-1, len(noises)).max(axis=1).repeat(len(noises))
        evidence = _GIVEN.tempering[0] * best + _GIVEN.tempering[1] * (fit - best)
        log_weights = np.log(chance) + evidence + self._log_prior(states[:, :2], floor)
        return Peaks(states, covariances, log_weights, spread > _GIVEN.calibrated)

    def _log_prior(self, xy: np.ndarray, floor: int) -> np.ndarray:
        """It only chooses among peaks, and never moves one."""
        return among(self._anchors, xy) + self._floor_plan.at(xy, np.full(len(xy), floor))

    def _starts(self, heard: Heard, candidates: Candidates) -> list[tuple[float, ...]]:
        """Each is x, y, the offset and its deviation, and a prior chance."""
        (xy, _, log_prior, log_likelihood, size, _), links, count = candidates, heard.links, _GIVEN.starts
        cells, drawn = np.unique(systematic(normalised(log_prior + log_likelihood), count, 0.5), return_counts=True)
        starts = [(*xy[cell], 0.0, _GIVEN.calibrated, times / count) for cell, times in zip(cells, drawn, strict=True)]
        if (is_range := ~links.is_difference).sum() >= _GIVEN.overdetermined:
            offsets = np.sort((heard.ranges - links.plain(xy))[:, is_range], axis=1)[:, (is_range.sum() - 1) // 2]
            ranges, noise = heard.ranges - offsets[:, None] * is_range, math.hypot(_GIVEN.coarse, size / 2)
            cell = (links.log_likelihood(ranges, noise, xy) + log_prior).argmax()
            starts.append((*xy[cell], offsets[cell], _GIVEN.uncalibrated, _GIVEN.seldom))
        return starts


def _climb(
    heard: Heard, states: np.ndarray, variances: np.ndarray, noises: np.ndarray, size: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """To the nearest peaks, by EM with a noise that starts as wide as the grid. Last, each one's log-evidence."""
    _, links, ranges = heard
    stiffness, pulls = np.eye(SIZE) / variances[:, None], (np.arange(SIZE) >= COS) / variances  # no pull on x and y
    for step in range(_GIVEN.steps):
        noise = np.maximum(noises, size * _GIVEN.annealing**step if step < _GIVEN.steps - 2 else 0)[:, None]
        expected, jacobian = links.expected(states)
        errors = (ranges - expected) / noise
        detour, precision = as_gaussian(errors, links.is_difference)
        weighted = jacobian.swapaxes(1, 2) * (precision / noise**2)[:, None]
        information = weighted @ jacobian + stiffness
        gradient = weighted @ ((errors - detour) * noise)[..., None] - (pulls * states)[..., None]
        states = states + np.linalg.solve(information, gradient)[..., 0]
    fit = log_density((ranges - links.expected(states)[0]) / noise, links.is_difference) - np.log(noise)
    volume = np.linalg.slogdet(information)[1] + np.log(variances).sum(axis=1)
    return states, np.linalg.inv(information), fit.sum(axis=1) - ((pulls * states**2).sum(axis=1) + volume) / 2
