"""When ranges hand the track to the Kalman filters, and when those must start again or give it back."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from csiloc_ros.maps.site import Site
from csiloc_ros.measurements import Estimate
from csiloc_ros.models.sensors.ranges.fix import ANCHORS_WITHIN, Explanations, RangeLocator
from csiloc_ros.models.sensors.ranges.geometry import OFFSET, SIZE
from csiloc_ros.models.sensors.ranges.radio import Radio
from csiloc_ros.settings import Settings

_ENOUGH = 3  # anchors
_SILENT = 8.0  # s with fewer, after which the cloud takes over
_SHARP = 0.35  # of the distance to the anchors: within this, circles are nearly lines
_ALONE = 0.9  # the share of the weight that makes a place the only one
_EVERY = 1.0  # s between single fixes, which are slow
_ERRORS = np.array([1.5, 3.0])  # times the noise, with multipath and delays
_ELSEWHERE = 9.0  # squared deviations
_FIRST = 4  # fixes that are always made, since one alone cannot tell a large offset from detours
_SURE = 4.0  # log-odds
_LARGE_OFFSET = 1.5  # m


class Lock:
    def __init__(self, site: Site, settings: Settings, radio: Radio) -> None:
        self._radio, self._locator = radio, RangeLocator(site, radio.ranging, settings)
        self._due, self._fixes, self._dissent = -math.inf, 0, 0
        self._uncalibrated = 0.0  # the log-odds that the fixes so far have added to that guess

    def is_due(self, t: float) -> bool:
        return t >= self._due

    def is_starved(self, t: float) -> bool:
        return len(self._radio.anchors_since(t - _SILENT)) < _ENOUGH

    def only_place(self, pose: Estimate, offset: float = 0.0) -> Explanations | None:
        """If the latest ranges leave just one. The pose chooses between mirror images."""
        ranges = self._radio.latest(pose.t, offset)
        anchors = {name for each in ranges.ranges for name in (each.id, each.reference)} - {""}
        if len(anchors) < _ENOUGH:
            return None
        self._due, self._fixes = pose.t + _EVERY, self._fixes + 1
        found = self._locator.explain(ranges, self._radio.noise * _ERRORS, pose.xy)
        assert found is not None
        apart = found.states[:, :2] - pose.xy
        near = -3 * np.log1p(((apart @ np.linalg.inv(pose.covariance + np.eye(2))) * apart).sum(axis=1) / 4)
        prior = np.where(found.is_uncalibrated, self._uncalibrated, near - near.max())  # an offset misleads a pose
        self._uncalibrated = min(max(self._uncalibrated + found.for_uncalibrated, -_SURE), _SURE)
        states = found.states + offset * (np.arange(SIZE) == OFFSET)
        found = replace(found, states=states, log_weights=found.log_weights + prior)

        known = self._radio.ranging.anchors
        sharp = _SHARP * float(np.median(np.linalg.norm(known.xyz[known.rows(anchors), :2] - found.best[:2], axis=1)))
        found, share = found.within(sharp + ANCHORS_WITHIN)
        return (
            found
            if self._radio.is_noise_known and share > _ALONE and np.trace(found.fix().covariance) < sharp**2
            else None
        )

    def rival(self, pose: Estimate, offset: float) -> Explanations | None:
        """A better place or offset than the filter's, if that is suspect and two fixes in a row say so."""
        self._due = pose.t + _EVERY
        found = self.only_place(pose, offset) if self._dissent or self._is_suspect(pose.t) else None
        self._dissent = self._dissent + 1 if found and self._differs(found, pose, offset) else 0
        if found and not self._dissent and self._fixes > _FIRST:
            self._due += 2 * _EVERY
        if self._dissent < 2:
            return None
        self._dissent, self._uncalibrated = 0, min(self._uncalibrated, 0.0)
        return found

    def _is_suspect(self, t: float) -> bool:
        right, short = self._radio.verdict(t)
        fits = right.sum() > max(len(right) / 3, _ENOUGH - 0.5) and short.sum() < max(len(short) / 8, 0.5)
        return not (fits and self._uncalibrated <= 0 and self._fixes >= _FIRST)

    def _differs(self, found: Explanations, pose: Estimate, offset: float) -> bool:
        apart = (fix := found.fix()).xy - pose.xy
        is_elsewhere = apart @ np.linalg.solve(fix.covariance + pose.covariance, apart) > _ELSEWHERE
        return bool(is_elsewhere or (self._uncalibrated > 0 and abs(found.best[OFFSET] - offset) > _LARGE_OFFSET))
