"""The default locator for ranges. It is told nothing of the radio, so it tries several and lets the ranges choose."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from csiloc_ros.maps.anchors import Ranging
from csiloc_ros.maps.site import Site
from csiloc_ros.measurements import UNKNOWN_YAW_VARIANCE, Estimate, Observation, Range, RangeSet
from csiloc_ros.models.posterior import fix_from, normalised, systematic
from csiloc_ros.models.sensors.ranges.errors import as_gaussian, log_density
from csiloc_ros.models.sensors.ranges.geometry import (
    COS,
    OFFSET,
    RISE,
    RISE_SQUARED,
    SIN,
    SIZE,
    Link,
    Links,
    is_known,
    on_one_floor,
    prior_variances,
)
from csiloc_ros.models.sensors.region import log_prior
from csiloc_ros.settings import Settings

_NOISES = 0.03 * 3.0 ** np.arange(5)  # m: from UWB in the open to Wi-Fi through walls
_COARSE = 0.5  # m of noise, for choosing where to start
_CALIBRATED, _UNCALIBRATED = 0.1, 10.0  # m: the common offset of either kind of receiver
_SELDOM = 0.05  # the chance of the second kind, and that of a wrong height
_OVERDETERMINED = 5  # ranges, from which so large an offset can be told
_STARTS = 8
_STEPS = 8
_REACH = 3.0  # m and more for which one start speaks, in a direction that the ranges leave open
_OFF_PLAN = -2.0  # log-odds of standing where the floor plan has no free space
_TEMPER = (0.7, 0.22)  # of the evidence for a place, and for a noise: a narrow peak is easily overrated
_INFLATION = 1.5  # of the covariance, for a peak's curvature misses its tails
ANCHORS_WITHIN = 0.03  # m to which antennas are ever placed


@dataclass(frozen=True, eq=False)
class Explanations:
    """Each is a peak of the posterior, for one guess at the radio."""

    t: float
    states: np.ndarray
    covariances: np.ndarray
    log_weights: np.ndarray
    is_uncalibrated: np.ndarray  # whether it takes the receiver to add metres to every range

    @property
    def weights(self) -> np.ndarray:
        return normalised(self.log_weights)

    @property
    def best(self) -> np.ndarray:
        return self.states[self.log_weights.argmax()]

    @property
    def for_uncalibrated(self) -> float:
        """The log-odds that these ranges add to that guess."""
        share = float(self.weights @ self.is_uncalibrated)
        return math.log((share + 1e-4) / (1 - share + 1e-4) / _SELDOM) if self.is_uncalibrated.any() else 0.0

    def within(self, metres: float) -> tuple[Explanations, float]:
        """Those so near the best, and their share of the weight."""
        near = np.linalg.norm(self.states[:, :2] - self.best[:2], axis=1) < metres
        columns = self.states, self.covariances, self.log_weights, self.is_uncalibrated
        return Explanations(self.t, *(column[near] for column in columns)), float(self.weights @ near)

    def fix(self) -> Estimate:
        weights = self.weights
        fix = fix_from(self.t, self.states[:, :2], None, self.log_weights, ANCHORS_WITHIN)
        within = np.tensordot(weights, self.covariances, 1)
        covariance = fix.covariance + _INFLATION * within[:2, :2] + ANCHORS_WITHIN**2 * np.eye(2)
        facing = complex(*weights @ self.states[:, COS : SIN + 1])
        yaw_variance = min((within[COS, COS] + within[SIN, SIN]) / 2 / (abs(facing) ** 2 + 1e-9), UNKNOWN_YAW_VARIANCE)
        return replace(fix, covariance=covariance, yaw=float(np.angle(facing)), yaw_variance=float(yaw_variance))


class RangeLocator:
    def __init__(self, site: Site, ranging: Ranging, settings: Settings) -> None:
        self._site, self._ranging, self._settings = site, ranging, settings

    def locate(self, observation: Observation) -> Estimate | None:
        if not isinstance(observation, RangeSet):
            return None
        ranges, floor = on_one_floor(observation.ranges, self._ranging.anchors, Counter())
        if (explanations := self.explain(RangeSet(observation.t, tuple(ranges)))) is None:
            return None
        floor = int(self._site.floors[0]) if floor is None else floor
        return replace(explanations.fix(), floor=floor if self._site.survey.has_floors else None)

    def log_likelihood(self, observation: Observation, xy: np.ndarray, floor: np.ndarray) -> np.ndarray | None:
        if not isinstance(observation, RangeSet) or not (measured := self.medians(observation.ranges)):
            return None
        links, ranges = measured
        return log_density((ranges - links.plain(xy)) / _COARSE, links.is_difference).sum(axis=1)

    def medians(self, ranges: Iterable[Range]) -> tuple[Links, np.ndarray] | None:
        """Of each link to known anchors."""
        measured: dict[Link, list[float]] = defaultdict(list)
        for each in ranges:
            measured[each.id, each.reference, each.tag].append(each.range)
        if not (known := [link for link in measured if is_known(link, self._ranging)]):
            return None
        medians = [sorted(measured[link])[(len(measured[link]) - 1) // 2] for link in known]
        return Links.of(known, self._ranging, self._settings), np.array(medians)

    def explain(
        self, observation: Observation, noises: np.ndarray = _NOISES, hint: np.ndarray | None = None
    ) -> Explanations | None:
        """A peak is also looked for at `hint`."""
        if not isinstance(observation, RangeSet) or not (measured := self.medians(observation.ranges)):
            return None
        links, ranges = measured
        xy, size = links.region(ranges)
        states, variances, each_noise, log_weights = self._guesses(links, ranges, noises, xy, size, hint)
        states, covariances, fit = _climb(links, ranges, states, variances, each_noise, size)
        best = fit.reshape(-1, len(noises)).max(axis=1).repeat(len(noises))
        log_weights += _TEMPER[0] * best + _TEMPER[1] * (fit - best) + self._prior(states[:, :2])
        return Explanations(observation.t, states, covariances, log_weights, variances[:, OFFSET] >= _UNCALIBRATED**2)

    def _prior(self, xy: np.ndarray) -> np.ndarray:
        """It only chooses among peaks, and never moves one."""
        off_plan = 0 if self._site.grid is None else ~self._site.grid.is_free(xy)
        return log_prior(self._ranging.anchors, xy) + _OFF_PLAN * off_plan

    def _guesses(
        self, links: Links, ranges: np.ndarray, noises: np.ndarray, xy: np.ndarray, size: float, hint: np.ndarray | None
    ) -> tuple[np.ndarray, ...]:
        """Every start with every noise: the states, their prior variances, the noises and the log-priors."""
        errors, prior, is_range = ranges - links.plain(xy), self._prior(xy), ~links.is_difference

        def posterior(errors: np.ndarray) -> np.ndarray:
            return log_density(errors / math.hypot(_COARSE, size / 2), links.is_difference).sum(axis=1) + prior

        cells, counts = np.unique(systematic(normalised(posterior(errors)), _STARTS, 0.5), return_counts=True)
        starts = [
            (xy[cell], 0.0, _CALIBRATED, False, count / _STARTS) for cell, count in zip(cells, counts, strict=True)
        ]
        starts += [] if hint is None else [(hint, 0.0, _CALIBRATED, False, 1.0)]
        starts += [(start, 0.0, _CALIBRATED, True, _SELDOM * share) for start, *_, share in starts]
        if is_range.sum() >= _OVERDETERMINED:
            offsets = np.sort(errors[:, is_range], axis=1)[:, (is_range.sum() - 1) // 2]
            cell = posterior(errors - offsets[:, None] * is_range).argmax()
            starts.append((xy[cell], offsets[cell], _UNCALIBRATED, False, _SELDOM))

        start, offset, spread, rises, share = (
            np.repeat(each, len(noises), axis=0) for each in zip(*starts, strict=True)
        )
        noises, states = np.tile(noises, len(starts)), np.zeros((len(start), SIZE))
        variances = np.tile(prior_variances(self._settings), (len(start), 1))
        states[:, :2], states[:, OFFSET] = start, offset
        variances[:, :2], variances[:, OFFSET] = (_REACH + size) ** 2, spread**2
        variances[:, RISE : RISE_SQUARED + 1] *= np.where(rises[:, None], 1, 1e-4)
        return states, variances, noises, np.log(share)


def _climb(
    links: Links, ranges: np.ndarray, states: np.ndarray, variances: np.ndarray, noises: np.ndarray, size: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """To the nearest peaks, by EM with a noise that starts as wide as the grid. Last, each one's log-evidence."""
    stiffness, pulls = np.eye(SIZE) / variances[:, None], (np.arange(SIZE) >= COS) / variances  # no pull on x and y
    for step in range(_STEPS):
        noise = np.maximum(noises, size * 0.4**step if step < _STEPS - 2 else 0)[:, None]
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
