"""When ranges leave one place for a Kalman filter to start from, and when they show that it has the wrong one."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from csiloc_ros.measurements import Estimate
from csiloc_ros.models.posterior import student_t
from csiloc_ros.models.sensors.ranges.fix import Multilateration
from csiloc_ros.models.sensors.ranges.geometry import OFFSET
from csiloc_ros.models.sensors.ranges.links import Heard
from csiloc_ros.models.sensors.smooth import Peak

ENOUGH = 3  # anchors


@dataclass(frozen=True)
class AcquisitionParameters:
    period: float = 1.0  # s between single fixes, which are slow
    errors: tuple[float, float] = (1.5, 3.0)  # times the noise, with multipath and delays
    tail: float = 4.0  # degrees of freedom by which the belief chooses among peaks
    sharp: float = 0.35  # of the distance to the anchors: within this, circles are nearly lines
    alone: float = 0.9  # the share of the weight that makes a peak the only one
    elsewhere: float = 9.0  # squared deviations
    large_offset: float = 1.5  # m
    sure: float = 4.0  # log-odds


class Acquisition:
    parameters = AcquisitionParameters()

    def __init__(self, multilateration: Multilateration) -> None:
        self._multilateration, self._due, self._dissent = multilateration, -math.inf, 0
        self._uncalibrated = 0.0  # the log-odds that the fixes so far have added to a large offset

    def is_due(self, t: float) -> bool:
        return t >= self._due

    def reach(self, heard: Heard, point: complex) -> float:
        return self.parameters.sharp * float(np.median(abs(heard.links.anchors - point)))

    def sole_peak(self, heard: Heard, floor: int, noise: float, pose: Estimate, offset: float = 0.0) -> Peak | None:
        given, self._due = self.parameters, pose.t + self.parameters.period
        heard = heard._replace(ranges=heard.ranges - offset * ~heard.links.is_difference)
        found = self._multilateration.peaks(heard, floor, noise * np.array(given.errors), pose.xy)
        apart = found.states[:, :2] - pose.xy
        near = student_t((apart @ np.linalg.inv(pose.covariance + np.eye(2)) * apart).sum(axis=1), given.tail, 2)
        prior = np.where(found.is_uncalibrated, self._uncalibrated, near - near.max())  # an offset misleads a pose
        self._uncalibrated = min(max(self._uncalibrated + found.for_uncalibrated, -given.sure), given.sure)
        found = replace(found, log_weights=found.log_weights + prior)

        found, share = found.within(sharp := self.reach(heard, complex(*found.best[:2])))
        if share < given.alone or np.trace((fix := found.fix(pose.t)).covariance) > sharp**2:
            return None
        return Peak(fix, {OFFSET: offset + found.best[OFFSET]})

    def is_suspect(self, right: float, blocked: float, short: float) -> bool:
        """Given how many paths are of each sort. It takes several fixes to tell a large offset from detours."""
        fits = right > max((blocked + short) / 2, ENOUGH - 0.5) and short < max((right + blocked) / 7, 0.5)
        return not fits or self._dissent > 0 or self._uncalibrated > -self.parameters.sure / 4

    def rival(self, peak: Peak | None, pose: Estimate, offset: float) -> Peak | None:
        """That peak, if it is the second in a row to differ from the filter's place or offset."""
        self._dissent = self._dissent + 1 if peak and self._differs(peak, pose, offset) else 0
        if peak and not self._dissent:
            self._due += 2 * self.parameters.period
        if self._dissent < 2:
            return None
        self._dissent, self._uncalibrated = 0, min(self._uncalibrated, 0.0)
        return peak

    def _differs(self, peak: Peak, pose: Estimate, offset: float) -> bool:
        apart, given = peak.fix.xy - pose.xy, self.parameters
        is_elsewhere = apart @ np.linalg.solve(peak.fix.covariance + pose.covariance, apart) > given.elsewhere
        return is_elsewhere or (self._uncalibrated > 0 and abs(peak.nuisances[OFFSET] - offset) > given.large_offset)
