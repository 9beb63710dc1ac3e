"""Global localization: the poses that fit are followed from scan to scan, until one is left."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from csiloc_ros.models.motion.kinematics import as_points
from csiloc_ros.models.motion.path import Waypoint
from csiloc_ros.models.posterior import normalised, student_t
from csiloc_ros.models.sensors.laser.field import LikelihoodField
from csiloc_ros.models.sensors.sensor import Prior


@dataclass(frozen=True)
class SearchParameters:
    period: float = 1.0  # s between searches for more poses
    beams: tuple[int, int] = (32, 72)  # for those, and for matching
    places: int = 6000  # that one search tries
    starts: int = 48  # that it gives
    kept: int = 16
    around: float = 2.0  # m beyond three times the belief's spread
    tail: float = 6.0  # degrees of freedom by which the belief chooses among poses
    sharpness: float = 30.0  # log-likelihood of a scan, for each unit of its fit
    decorrelation: tuple[float, float] = (1.0, 10.0)  # m or rad, and s, after which a scan shows something new
    newcomer: float = 4.0  # log-odds by which a new pose is behind
    same: float = 0.3  # m or rad


class Search:
    parameters = SearchParameters()

    def __init__(self, field: LikelihoodField) -> None:
        self.poses, self.fit, self.weights = np.empty((0, 3)), np.empty(0), np.empty(0)
        self.covered = 0.0  # how many times over the places in question have been tried
        self._field, self._scores, self._searched = field, np.empty(0), -math.inf
        self._at: Waypoint | None = None
        self._rng = np.random.default_rng(0)

    def update(self, points: np.ndarray, at: Waypoint, prior: Prior) -> None:
        """By the returns of a scan, from the base at that waypoint of the dead-reckoned path."""
        given, before, self._at = self.parameters, self._at or at, at
        (move, turn), poses = (at.since(before), np.angle(at.facing / before.facing)), self.poses
        shift = move.shift / before.facing * np.exp(1j * poses[:, 2]) * prior.has_odometry
        poses = poses + np.c_[shift.real, shift.imag, np.full(len(poses), turn * prior.has_odometry)]
        news = -math.expm1(
            -(move.length + abs(turn)) / given.decorrelation[0] - abs(move.duration) / given.decorrelation[1]
        )
        scores = self._scores
        if abs(at.t - self._searched) >= given.period:
            more, self._searched = self._new_poses(thinned(points, given.beams[0]), prior), at.t
            poses, scores = np.r_[poses, more], np.r_[scores, np.full(len(more), np.nan)]
        if not len(poses):
            return
        poses, fit, _ = self._field.match(poses, thinned(points, given.beams[1]))
        fit *= 1 - ~self._field.grid.is_free(poses[:, :2]) / 4
        # An old pose is held to all that it has seen. A new one is taken to have fitted as well as the best so far.
        scores = scores + news * given.sharpness * fit
        is_new, leader = np.isnan(scores), np.nan_to_num(scores, nan=-np.inf).argmax()
        behind = given.sharpness * (fit - fit[leader]) + (0 if is_new.all() else scores[leader] - given.newcomer * news)
        scores = np.where(is_new, behind, scores)

        apart = abs(as_points(poses[:, :2]) - prior.centre) / (prior.spread + given.same)
        order = np.argsort(-(log_weights := scores + student_t(apart**2, given.tail, 2)))
        kept = order[_apart(poses[order], given.same)][: given.kept]
        self.poses, self.fit, self._scores = poses[kept], fit[kept], scores[kept] - scores[kept[0]]
        self.weights = normalised(log_weights[kept])

    def _new_poses(self, points: np.ndarray, prior: Prior) -> np.ndarray:
        given, places = self.parameters, self._field.places
        if not len(places := places[abs(places - prior.centre) < 3 * prior.spread + given.around]):
            return np.empty((0, 3))
        self.covered += min(given.places / len(places) * 4, 1)  # a pose is found from a few cells away
        if len(places) > given.places:
            places = places[self._rng.choice(len(places), given.places, replace=False)]
        return self._field.search(places, points, given.starts)


def thinned(points: np.ndarray, count: int) -> np.ndarray:
    """To about so many, evenly along the outline: near things would otherwise outvote the walls."""
    way = np.cumsum(np.minimum(abs(np.diff(points, prepend=points[0])), 0.2) + 1e-3)
    return points[np.unique(np.searchsorted(way, np.linspace(way[0], way[-1], count)).clip(max=len(points) - 1))]


def _apart(poses: np.ndarray, size: float) -> np.ndarray:
    """Which are not near an earlier one."""
    gaps = np.hypot(
        abs((at := as_points(poses[:, :2])) - at[:, None]), abs((to := np.exp(1j * poses[:, 2])) - to[:, None])
    )
    return ~np.tril(gaps < size, -1).any(axis=1)
