"""Ranges as a likelihood for particles, and as residuals for a Kalman filter, which learns their lasting errors."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from statistics import fmean

import numpy as np

from csiloc_ros.maps.anchors import Ranging
from csiloc_ros.maps.site import Site
from csiloc_ros.measurements import Estimate, Range, RangeSet
from csiloc_ros.models.sensors.floor_plan import FloorPlanModel
from csiloc_ros.models.sensors.neighbours import NeighbourSensor
from csiloc_ros.models.sensors.ranges.acquisition import ENOUGH, Acquisition
from csiloc_ros.models.sensors.ranges.fix import Multilateration
from csiloc_ros.models.sensors.ranges.geometry import OFFSET, RISE, RISE_SQUARED, SCALE, SIZE, Link, prior_variances
from csiloc_ros.models.sensors.ranges.links import Heard, LinkTable
from csiloc_ros.models.sensors.ranges.nlos import NlosModel
from csiloc_ros.models.sensors.region import OTHER_FLOOR, among, ground_floor
from csiloc_ros.models.sensors.sensor import Candidates, Likelihood, Poses, Prior, Sensor
from csiloc_ros.models.sensors.smooth import ANCHORS_WITHIN, Nuisance, Peak
from csiloc_ros.settings import Settings


@dataclass(frozen=True)
class RangeParameters:
    decorrelation: tuple[float, float] = (0.5, 3.0)  # m and s
    uncalibrated: float = 0.2  # m of the errors that only the Kalman filter learns
    offset: tuple[float, float] = (0.7, 3.5)  # the receiver's: m, and times the noise
    delay: tuple[float, float] = (0.08, 0.2)  # each anchor's and tag's, likewise
    multipath: float = 1.2  # each path's, in times the noise, until the filter has learned better
    narrowband: float = 0.3  # m of noise, from which it is never less: reflections then merge with the direct path
    multipath_lasts: tuple[float, float] = (1.0, 5.0)  # m and s
    height_by_differences: float = 0.35  # share of height_sigma: they show it so faintly that a filter would drift
    among_anchors: float = 10.0  # power of that prior for each second, if all paths are blocked: detours push outwards
    recent: float = 2.0  # s within which ranges describe about one place
    silent: float = 8.0  # s without enough anchors, after which they no longer pin the pose down


class RangeSensor(Sensor):
    parameters = RangeParameters()
    decorrelation = parameters.decorrelation

    def __init__(self, site: Site, ranging: Ranging, settings: Settings) -> None:
        self.anchors, self.settings, self.ground = ranging.anchors, settings, ground_floor(site)
        self.sigmas = np.sqrt(prior_variances(settings)).tolist()
        self.table, self.nlos = LinkTable(ranging, settings), NlosModel()
        self.multilateration = Multilateration(ranging.anchors, FloorPlanModel(site), settings)
        self.acquisition = Acquisition(self.multilateration)
        self._neighbours = site.range_neighbours and not settings.tags and NeighbourSensor(site.range_neighbours, _read)

    def faults(self, t: float) -> dict[str, str]:
        return {f"anchor {name}": "it repeats one range" for name in self.table.stuck_anchors(t)}

    def locate(self, observation: RangeSet) -> Estimate | None:
        if self._neighbours and (fix := self._neighbours.locate(observation)):
            return fix
        ranges = self.table.known(observation.ranges)
        if not (ranges := self.table.on(floor := self.table.floor(ranges), ranges)):
            return None
        floor = self.ground if floor is None else floor
        return replace(self.multilateration.peaks(self.table.medians(ranges), floor).fix(observation.t), floor=floor)

    def likelihood(self, observation: RangeSet, prior: Prior) -> Likelihood | None:
        table, given = self.table, self.parameters
        ranges = table.remember(table.known(observation.ranges))
        floor = table.floor(recent := table.since(observation.t - given.recent))
        if not (ranges := table.on(floor, ranges)):
            return None
        heard, t = table.medians(ranges), observation.t + fmean(each.t - observation.t for each in ranges)
        self.resolution = noise = math.hypot(table.noise, given.uncalibrated)

        def at(poses: Poses) -> np.ndarray:
            elsewhere = 0 if floor is None else OTHER_FLOOR * (poses.floor != floor)
            return heard.links.log_likelihood(heard.ranges, noise, poses.xy, poses.yaw) + elsewhere

        def candidates() -> Candidates:
            return self.multilateration.candidates(heard, self.ground if floor is None else floor, noise)

        return Likelihood(t, at, candidates, smooth=_Residuals(self, heard, recent, floor, (t, prior.travelled)))


def _read(observation: RangeSet) -> tuple[np.ndarray, np.ndarray]:
    ranges = observation.ranges
    return np.array([each.id for each in ranges]), np.array(
        [[np.nan if each.reference else each.range] for each in ranges]
    )


class _Residuals:
    within = ANCHORS_WITHIN

    def __init__(
        self, sensor: RangeSensor, heard: Heard, recent: list[Range], floor: int | None, when: tuple[float, float]
    ) -> None:
        self._sensor, self._heard, self._recent, self.floor, self._when = sensor, heard, recent, floor, when
        given, self._noise = sensor.parameters, sensor.table.noise
        anchors = {name for each in sensor.table.since(when[0] - given.silent) for name in (each.id, each.reference)}
        self.holds_until = when[0] + given.silent * (len(anchors - {""}) >= ENOUGH)

        sigmas, (names, self._signs) = sensor.sigmas, _biases(heard.names)
        offset, delay = (math.hypot(metres, times * self._noise) for metres, times in (given.offset, given.delay))
        multipath = given.multipath * self._noise, *given.multipath_lasts, min(self._noise / given.narrowband, 1.3) ** 2
        height = given.height_by_differences if heard.links.is_difference.all() else 1
        self.nuisances = [
            Nuisance(RISE, sigmas[RISE] * height, climbs=bool(sensor.settings.height_sigma)),
            Nuisance(RISE_SQUARED, sigmas[RISE_SQUARED] * height**2, is_positive=True),
            Nuisance(OFFSET, offset),
            Nuisance(SCALE, sigmas[SCALE]),
            *(Nuisance(name, *multipath) if name[0] == "path" else Nuisance(name, delay) for name in names),
        ]

    def linearise(self, pose: np.ndarray, nuisances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        state = np.concatenate([pose, nuisances])
        state[RISE_SQUARED] += state[RISE] ** 2  # the filter holds only what the square is more than the rise's own
        expected, jacobian = self._heard.links.expected(state[:SIZE])
        jacobian[:, RISE] += 2 * state[RISE] * jacobian[:, RISE_SQUARED]
        self._distances = jacobian[:, SCALE]
        innovations = self._heard.ranges - expected - self._signs @ state[SIZE:]
        return innovations / self._noise, np.concatenate([jacobian, self._signs], axis=1) / self._noise

    def as_gaussian(
        self, innovations: np.ndarray, variances: np.ndarray, weights: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return self._sensor.nlos.as_gaussian(self._heard, self._distances, self._when, innovations, variances, weights)

    def reach(self, point: complex) -> float:
        return self._sensor.acquisition.reach(self._heard, point)

    def log_prior(self, xy: np.ndarray) -> np.ndarray:
        sensor = self._sensor
        return sensor.parameters.among_anchors * sensor.nlos.blocked**2 * among(sensor.anchors, xy)

    def sole_peak(self, pose: Estimate, offset: float = 0.0) -> Peak | None:
        sensor = self._sensor
        if not (sensor.table.is_noise_known and sensor.acquisition.is_due(pose.t)):
            return None
        recent = sensor.table.on(self.floor, self._recent)
        if not recent or len((heard := sensor.table.medians(recent)).links.anchors) < ENOUGH:
            return None
        floor = sensor.ground if self.floor is None else self.floor
        return sensor.acquisition.sole_peak(heard, floor, self._noise, pose, offset)

    def rival(self, pose: Estimate, nuisances: Mapping[Hashable, float]) -> Peak | None:
        acquisition, offset = self._sensor.acquisition, nuisances[OFFSET]
        names = ((each.id, each.reference, each.tag) for each in self._recent)
        if not (acquisition.is_due(pose.t) and acquisition.is_suspect(*self._sensor.nlos.shares(names))):
            return None
        return acquisition.rival(self.sole_peak(pose, offset), pose, offset)


@lru_cache
def _biases(links: tuple[Link, ...]) -> tuple[list[tuple[str, ...]], np.ndarray]:
    """The names of the lasting errors of these links, and the sign (links, names) with which each enters each."""
    terms: list[dict[tuple[str, ...], int]] = []
    for anchor, reference, tag in links:
        terms.append({("anchor", anchor): 1, ("path", anchor, tag): 1})
        if reference:
            terms[-1] |= {("anchor", reference): -1, ("path", reference, tag): -1}
        elif tag:
            terms[-1]["tag", tag] = 1
    names = list(dict.fromkeys(name for each in terms for name in each))
    return names, np.array([[each.get(name, 0) for name in names] for each in terms], float)
