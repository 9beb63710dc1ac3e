"""Single fixes, by the same sensor models that the tracker has."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial

import numpy as np

from csiloc_ros.kinds import KINDS
from csiloc_ros.maps.site import Site
from csiloc_ros.measurements import Estimate, Observation, RangeSet, Scan
from csiloc_ros.models.posterior import fix_from, student_t
from csiloc_ros.models.sensors.choice import of_ranges
from csiloc_ros.models.sensors.sensor import Likelihood, Poses, Prior
from csiloc_ros.settings import Settings

_OPEN = 1.5  # m of deviation, beyond which ranges are likely to fit several places
_TAIL = 4.0  # degrees of freedom of the error of a fix from levels


class DefaultLocator:
    def __init__(self, site: Site, settings: Settings) -> None:
        self._site = site
        self._sensors = {
            kind.observation: kind.sensors(site, settings) for kind in KINDS if kind.sensors and kind.gives_fixes
        }
        self._fresh = partial(of_ranges, site, settings)
        self.has_ranges = bool(self._sensors[RangeSet])

    def locate(self, observation: Observation) -> Estimate | None:
        """The sharpest that any sensor gives."""
        fix = self._sharpest(observation)
        return fix and as_reported(self._site, fix)

    def locate_with(self, ranges: RangeSet, levels: Scan) -> Estimate | None:
        """One fix from both. Where the ranges leave a choice, as two anchors do, the levels weigh each place."""
        fix, other = self._sharpest(ranges), self._sharpest(levels)
        if fix and other and fix.floor == other.floor:
            # A sensor remembers what it has weighed, and a fix must stand alone.
            likelihood = self._fresh()[0].likelihood(ranges, Prior()) if _is_open(fix) else None
            if likelihood and likelihood.candidates:
                xy, floor, log_prior, log_likelihood, size, _ = likelihood.candidates()
                apart = xy - other.xy
                squares = np.sum(apart @ np.linalg.inv(other.covariance) * apart, axis=1)
                found = fix_from(fix.t, xy, floor, log_prior + log_likelihood + student_t(squares, _TAIL, 2), size)
                fix = replace(fix, x=found.x, y=found.y, covariance=found.covariance)
            else:
                fix = _product(fix, other)
        fix = fix or other
        return fix and as_reported(self._site, replace(fix, t=ranges.t))

    def _sharpest(self, observation: Observation) -> Estimate | None:
        fixes = (sensor.locate(observation) for sensor in self._sensors.get(type(observation), ()))
        return min(filter(None, fixes), key=lambda each: each.covariance.trace(), default=None)

    def log_likelihood(self, observation: Observation, xy: np.ndarray, floor: np.ndarray) -> np.ndarray | None:
        likelihoods = [sensor.likelihood(observation, Prior()) for sensor in self._sensors.get(type(observation), ())]
        terms = [_at_any_yaw(each, xy, floor) for each in likelihoods if each]
        return np.sum(terms, axis=0) if terms else None


def _at_any_yaw(likelihood: Likelihood, xy: np.ndarray, floor: np.ndarray) -> np.ndarray:
    yaws = np.arange(0, math.tau, min(likelihood.yaw_resolution, math.tau))
    return np.logaddexp.reduce([likelihood.at(Poses(xy, np.full(len(xy), yaw), floor)) for yaw in yaws])


def _is_open(fix: Estimate) -> bool:
    return bool(np.linalg.eigvalsh(fix.covariance)[-1] > _OPEN**2)


def _product(fix: Estimate, other: Estimate) -> Estimate:
    """The other counts for less, the more it disagrees."""
    apart = other.xy - fix.xy
    square = apart @ np.linalg.solve(fix.covariance + other.covariance, apart)
    gain = fix.covariance @ np.linalg.inv(fix.covariance + other.covariance * max((_TAIL + square) / (_TAIL + 2), 1))
    x, y = (fix.xy + gain @ apart).tolist()
    return replace(fix, x=x, y=y, covariance=fix.covariance - gain @ fix.covariance)


def as_reported(site: Site, estimate: Estimate) -> Estimate | None:
    """With the map's own error, and with no floor where the site has none."""
    return site.with_own_error(estimate if site.survey.has_floors else replace(estimate, floor=None))
