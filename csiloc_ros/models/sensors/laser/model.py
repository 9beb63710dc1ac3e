"""A scan is matched with the floor plan. That holds a Kalman filter, for as long as the scans fit."""

from __future__ import annotations

import cmath
import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass

import numpy as np

from csiloc_ros.maps.plans.occupancy import OccupancyGrid
from csiloc_ros.measurements import Estimate, LaserScan
from csiloc_ros.models.motion.kinematics import as_points
from csiloc_ros.models.posterior import student_t
from csiloc_ros.models.sensors.laser.field import LikelihoodField
from csiloc_ros.models.sensors.laser.fit import Fit
from csiloc_ros.models.sensors.laser.search import Search, thinned
from csiloc_ros.models.sensors.sensor import Candidates, Likelihood, Poses, Prior, Sensor
from csiloc_ros.models.sensors.smooth import Nuisance, Peak


@dataclass(frozen=True)
class LaserParameters:
    beams: int = 120
    fewest: int = 20  # returns
    nearest: float = 0.15  # m from the laser; nearer returns are of the robot itself
    error: tuple[float, float] = (0.03, 0.012)  # m, of a plan's walls together; and rad
    plan: float = 0.045  # m by which a plan is bent, beyond the size of its cells
    turns: tuple[float, ...] = (0.0, -0.2, 0.2, -0.45, 0.45)  # rad from the foreseen yaw, at which matching starts
    doubt: float = 0.15  # of the fit, that such a start must gain for each m or rad that it ends further off
    alone: float = 0.99  # the share of the weight that makes a pose the only one
    tail: float = 4.0  # degrees of freedom of a match's error
    decorrelation: tuple[float, float] = (0.5, 5.0)  # m and s


_GIVEN = LaserParameters()


class LaserSensor(Sensor):
    decorrelation = _GIVEN.decorrelation

    def __init__(self, plans: Mapping[int, OccupancyGrid]) -> None:
        self._fields = {floor: LikelihoodField(grid) for floor, grid in plans.items()}
        self.searches: dict[int, Search] = {}  # on each floor, while no pose fits well
        self.fit, self.has_yielded = Fit(), False  # to rivals, of which several are left

    def faults(self, t: float) -> dict[str, str]:
        return {"laser": fault} if (fault := self.fit.fault(t)) else {}

    def contradicts(self, t: float) -> bool:
        return self.fit.contradicts(t)

    def likelihood(self, observation: LaserScan, prior: Prior) -> Likelihood | None:
        points, floor = observation.points, min(self._fields, key=abs) if prior.floor is None else prior.floor
        points = points[abs(points - complex(*observation.mount[:2])) > _GIVEN.nearest]
        if len(points) < _GIVEN.fewest or floor not in self._fields or prior.is_outdoors:
            return None
        smooth = _Match(self, self._fields[floor], observation.t, points, floor, prior)
        refutes, self.has_yielded = self.has_yielded, False
        is_guided = (prior.is_indoors or prior.spread < _GIVEN.nearest) and not refutes
        if is_guided or not smooth.search(everywhere=True):
            return Likelihood(observation.t, lambda poses: np.zeros(len(poses.yaw)), smooth=smooth)

        # With no radio to ask, the poses that fit are all that is known.
        search = self.searches[floor]
        xy, log_weights = search.poses[:, :2] + smooth.arms(search.poses), np.log(search.weights + 1e-9)

        def at(poses: Poses) -> np.ndarray:
            squares = abs(as_points(poses.xy)[:, None] - as_points(xy)) ** 2 / search.parameters.same**2
            return (log_weights + student_t(squares, _GIVEN.tail, 2)).max(axis=1)

        candidates = Candidates(
            xy, np.full(len(xy), floor), 0 * log_weights, log_weights, search.parameters.same, search.poses[:, 2]
        )
        return Likelihood(observation.t, at, lambda: candidates, smooth=smooth, refutes=refutes)


class _Match:
    """One scan, as a reading of the whole pose."""

    nuisances: list[Nuisance] = []  # noqa: RUF012

    def __init__(
        self, sensor: LaserSensor, field: LikelihoodField, t: float, points: np.ndarray, floor: int, prior: Prior
    ) -> None:
        self._sensor, self._field, self._t, self._points, self._prior = sensor, field, t, points, prior
        self.floor: int | None = floor
        self._floor = floor
        self._found: bool | None = None

    @property
    def holds_until(self) -> float:
        return self._sensor.fit.holds_until

    @property
    def within(self) -> float:
        """While a rival fits better, the ellipse reaches it."""
        return math.hypot(_GIVEN.plan, self._field.grid.resolution) + self._sensor.fit.to_rival / 2

    def arms(self, poses: np.ndarray) -> np.ndarray:
        """From the base to the point that is tracked."""
        return (self._prior.lever * np.exp(1j * poses[:, 2])).view(float).reshape(-1, 2)

    def linearise(self, pose: np.ndarray, nuisances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        facing = complex(*pose[2:])
        foreseen, points = np.r_[pose[:2], cmath.phase(facing)], thinned(self._points, _GIVEN.beams) - self._prior.lever
        poses, fit, information = self._field.match(foreseen + np.outer(_GIVEN.turns, [0, 0, 1]), points)
        best = (fit - _GIVEN.doubt * np.linalg.norm(poses - foreseen, axis=1)).argmax()
        fits = self._sensor.fit.follows(self._t, float(fit[best]))
        if not self._sensor.fit.is_poor:
            self._sensor.searches.clear()
        root = np.linalg.inv(np.linalg.cholesky(_covariance(information[best], fit[best]))) * (fits + 1e-6)
        by_facing = np.array([-facing.imag, facing.real]) / (abs(facing) ** 2 + 1e-9)
        return root @ (poses[best] - foreseen), np.c_[root[:, :2], np.outer(root[:, 2], by_facing)]

    def as_gaussian(
        self, innovations: np.ndarray, variances: np.ndarray, weights: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """A scan that fits is believed before the odometry, as far as it fits."""
        return innovations, np.ones(innovations.shape), np.zeros(len(weights))

    def reach(self, point: complex) -> float:
        return 0.0

    def log_prior(self, xy: np.ndarray) -> np.ndarray:
        return np.zeros(len(xy))

    def search(self, everywhere: bool) -> bool:
        """Whether some pose fits."""
        if self._found is None:
            search = self._sensor.searches.setdefault(self._floor, Search(self._field))
            search.update(
                self._points,
                self._prior.path(self._t),
                self._prior._replace(spread=math.inf) if everywhere else self._prior,
            )
            self._found = bool(len(search.fit)) and self._sensor.fit.finds(self._t, float(search.fit[0]))
        return self._found

    def sole_peak(self, pose: Estimate) -> Peak | None:
        if not self.search(everywhere=not self._prior.is_indoors):
            return None
        search = self._sensor.searches[self._floor]
        if search.weights[0] < _GIVEN.alone or search.covered < 1:
            return None
        (best,), (fit,), (information,) = self._field.match(search.poses[:1], thinned(self._points, _GIVEN.beams))
        self._sensor.fit.follows(self._t, float(fit))
        covariance, (x, y) = _covariance(information, fit), (best[:2] + self.arms(best[None])[0]).tolist()
        return Peak(Estimate(self._t, x, y, covariance[:2, :2], best[2], covariance[2, 2], self._floor), {})

    def rival(self, pose: Estimate, nuisances: Mapping[Hashable, float]) -> Peak | None:
        sensor = self._sensor
        if not sensor.fit.is_poor:
            return None
        best = sensor.searches[self._floor] if self.search(everywhere=True) else None
        fit, metres = (float(best.fit[0]), math.dist(pose.xy, best.poses[0, :2])) if best else (0.0, 0.0)
        if not sensor.fit.yields(self._t, fit, metres):
            return None
        sensor.has_yielded = not (peak := self.sole_peak(pose))
        return peak


def _covariance(information: np.ndarray, fit: float) -> np.ndarray:
    """The returns share the plan's errors, so their number counts for nothing. The worse they fit, the less sure."""
    metres, radians = np.divide(_GIVEN.error, max(fit, 0.1))
    return metres**2 * np.linalg.inv(information + 1e-4 * np.eye(3)) / 4 + np.diag([metres, metres, radians]) ** 2
