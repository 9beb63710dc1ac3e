"""Angles of arrival, by the anchors or by the device. Reflections give heavy tails, and arrays mirror images."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cache
from statistics import fmean, median

import numpy as np

from csiloc_ros.maps.field import Locators
from csiloc_ros.measurements import BearingSet, Estimate
from csiloc_ros.models.motion.kinematics import as_points
from csiloc_ros.models.posterior import student_t
from csiloc_ros.models.sensors.region import OTHER_FLOOR, among, grid_around
from csiloc_ros.models.sensors.sensor import Candidates, Likelihood, Poses, Posterior, Prior, Sensor

_Angles = tuple[float, float]  # azimuth and elevation
_Misses = list[tuple[np.ndarray, np.ndarray]]  # of those, each with its deviation


@dataclass(frozen=True)
class BearingParameters:
    noise: tuple[float, float] = (0.12, 0.22)  # rad, of azimuth and elevation, until an anchor's own is known
    least: float = 0.02  # rad
    oblique: float = 0.5  # rad more, from a place in the anchor's own plane
    tail: float = 3.0  # degrees of freedom
    mirrored: float = 0.02  # chance that an array takes front for back
    memory: float = 30.0  # independent observations, for each anchor's noise
    decorrelation: tuple[float, float] = (1.5, 5.0)  # m and s
    resolution: float = 0.65  # share of an anchor's error, at its distance, that tracking cannot remove
    margin: float = 3.0  # m around the anchors heard
    search: float = 2.0  # s between looks at the whole site, which are slow
    headings: int = 48  # that are tried, where the device measures


def wrapped(angle: np.ndarray) -> np.ndarray:
    return angle - np.rint(angle / math.tau) * math.tau


def angles_to(
    anchor: np.ndarray, facing: float, points: np.ndarray, yaw: np.ndarray, height: float
) -> tuple[np.ndarray, np.ndarray]:
    """The azimuths and elevations that an anchor measures of these poses; or they of it, if it has no `facing`."""
    away = points - complex(anchor[0], anchor[1])
    azimuth, elevation = np.angle(away), np.arctan2(height - anchor[2], abs(away))
    return (azimuth + math.pi - yaw, -elevation) if math.isnan(facing) else (azimuth - facing, elevation)


class BearingSensor(Sensor):
    parameters = BearingParameters()
    decorrelation = parameters.decorrelation

    def __init__(self, locators: Locators, height: float, floor: int) -> None:
        self._anchors, self._height, count = locators.anchors, height, len(locators.anchors.ids)
        self._facings = np.full(count, np.nan) if self._anchors.yaw is None else self._anchors.yaw
        self._floors = np.full(count, floor) if self._anchors.floor is None else self._anchors.floor
        self._errors, self._scales = locators.errors or (None,) * count, np.ones(count)  # on each one's noise
        self._searched = -math.inf

    def locate(self, observation: BearingSet) -> Estimate | None:
        fix = super().locate(observation)
        return fix and replace(
            fix, covariance=fix.covariance + np.eye(2) * self._lasting(self._heard(observation), fix.xy) ** 2
        )

    def likelihood(self, observation: BearingSet, prior: Prior) -> Likelihood | None:
        if not (heard := self._heard(observation)):
            return None
        given, rows = self.parameters, list(heard)
        floor, tells_yaw = int(np.median(self._floors[rows])), bool(np.isnan(self._facings[rows]).any())
        # Any two bearings meet somewhere. If two could earn more trust than the rest, the track would prove them right.
        scales = np.maximum(self._scales, median(self._scales[rows]))

        last: list[tuple[Poses, dict[int, _Misses]]] = []  # `learn` asks again about the poses that were just weighed

        def misses(poses: Poses) -> dict[int, _Misses]:
            if not last or last[0][0] is not poses:
                last[:] = [(poses, {row: self._misses(row, heard[row], poses) for row in rows})]
            return last[0][1]

        def at(poses: Poses) -> np.ndarray:
            densities = (self._log_density(heard[row][0], own, scales[row]) for row, own in misses(poses).items())
            return sum(densities) + OTHER_FLOOR * (poses.floor != floor)

        def candidates() -> Candidates:
            xy, size = grid_around(self._anchors.xyz[rows, :2], given.margin)
            yaw = np.linspace(0, math.tau, given.headings if tells_yaw else 1, endpoint=False)[:, None]
            log_likelihood = at(Poses(xy, yaw, floors := np.full(len(xy), floor))) + 0 * yaw
            weights = np.exp(log_likelihood - (best := log_likelihood.max(axis=0)))
            facing = np.angle((weights * np.exp(1j * yaw)).sum(axis=0)) if tells_yaw else None
            return Candidates(xy, floors, among(self._anchors, xy), best + np.log(weights.mean(axis=0)), size, facing)

        def learn(posterior: Posterior) -> None:
            poses, weights, _, tempering = posterior
            for row, ((miss, sigma), _) in misses(poses).items():  # a running median of the errors' size
                sigma = np.maximum(sigma * self._scales[row], given.least)
                self._scales[row] *= math.exp(tempering / given.memory * (weights @ np.sign(abs(miss) / sigma - 3 / 4)))
            self.resolution = self._lasting(heard, weights @ poses.xy)

        t = observation.t + fmean(each.t - observation.t for each in observation.bearings)
        if is_due := math.isinf(prior.spread) or abs(t - self._searched) > given.search:
            self._searched = t
        return Likelihood(
            t,
            at,
            cache(candidates) if is_due else None,
            learn,
            yaw_resolution=given.noise[0] if tells_yaw else math.inf,
        )

    def faults(self, t: float) -> dict[str, str]:
        wild = self._anchors.ids[self._scales * self.parameters.noise[0] > self.parameters.oblique]
        return {f"anchor {name}": "its bearings fit no pose; check how it hangs, and what blocks it" for name in wild}

    def _heard(self, observation: BearingSet) -> dict[int, _Angles]:
        """Each known anchor's median angles: repeats are no news."""
        angles = defaultdict(list)
        for row, each in zip(self._anchors.rows(e.id for e in observation.bearings), observation.bearings, strict=True):
            angles[int(row)].append((each.azimuth, each.elevation))
        angles.pop(-1, None)
        return {
            row: (
                first + median(math.remainder(azimuth - first, math.tau) for azimuth, _ in own),
                median(up for _, up in own),
            )
            for row, own in angles.items()
            for first, _ in own[:1]
        }

    def _misses(self, row: int, heard: _Angles, poses: Poses) -> _Misses:
        given, facing, errors = self.parameters, self._facings[row], self._errors[row]
        expected = angles_to(self._anchors.xyz[row], facing, as_points(poses.xy), poses.yaw, self._height)
        if errors:
            bias, sigma = errors.at(poses.xy, poses.floor)
            return [(wrapped(heard[k] - expected[k] - bias[:, k]), sigma[:, k]) for k in (0, 1)]
        oblique = 0.0 if math.isnan(facing) else given.oblique * np.square(np.sin(expected[0]) ** 2)
        sigmas = np.hypot(given.noise[0], oblique), np.array(given.noise[1])
        return [(wrapped(heard[k] - expected[k]), sigmas[k]) for k in (0, 1)]

    def _log_density(self, azimuth: float, misses: _Misses, scale: float) -> np.ndarray:
        given = self.parameters
        (miss, sigma), (tilt, tilt_sigma) = ((each, np.maximum(own * scale, given.least)) for each, own in misses)
        direct, mirrored = (
            1 / (1 + (e / sigma) ** 2 / given.tail) for e in (miss, wrapped(miss + math.pi - 2 * azimuth))
        )
        density = np.log((direct ** (power := (given.tail + 1) / 2) + given.mirrored * mirrored**power) / sigma)
        return density + np.nan_to_num(student_t((tilt / tilt_sigma) ** 2, given.tail) - np.log(tilt_sigma))

    def _lasting(self, heard: dict[int, _Angles], xy: np.ndarray) -> float:
        """The metres of error that tracking cannot remove."""
        rows = list(heard)
        across = np.hypot(*(self._anchors.xyz[rows, :2] - xy).T) * self._scales[rows] * self.parameters.noise[0]
        return self.parameters.resolution * float(np.median(across))
