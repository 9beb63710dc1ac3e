"""A drive without marks is put into the floor plan's frame: by its laser, or by where its path has room."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import cv2
import numpy as np

from csiloc_ros.estimation.status import TRACKING, Status
from csiloc_ros.estimation.tracker import DefaultTracker
from csiloc_ros.mapping.drives.rigid import rigid_fit
from csiloc_ros.maps.drive import Drive, Mark
from csiloc_ros.maps.plans.occupancy import OccupancyGrid
from csiloc_ros.maps.site import Site
from csiloc_ros.measurements import LaserScan, Odometry
from csiloc_ros.models.motion.kinematics import as_points, as_xy
from csiloc_ros.models.posterior import normalised
from csiloc_ros.settings import Settings

_MARKS_APART, _MARK_WITHIN = 1.5, 0.15  # m
_FEWEST_MARKS = 3
_CELL, _MOST_CELLS = 0.15, 500  # m; and along a side of the plan, beyond which they grow
_SLACK = 0.4  # m by which a path may be bent
_COST = 15.0  # log-odds for each metre of path within a wall
_BENT = 0.3  # m that even the best placing buries, at which that is halved: the path's own shape is then wrong
_BURIED = 0.1  # share of a path that may be
_SAME, _SURE = 1.5, 0.95  # m within which two placings are one; and the chance that the best must have
_PER_HEADING = 30  # placings that are kept

_Paths = list[np.ndarray]  # each x + iy


def marked_by_laser(drive: Drive, grid: OccupancyGrid, settings: Settings) -> Drive:
    """As it was, if it has no laser or the scans do not fit."""
    tracker, status, marks = DefaultTracker(Site(grid=grid), settings), Status(_MARK_WITHIN), list[Mark]()
    for each in drive.log if any(isinstance(each, LaserScan) for each in drive.log) else ():
        if isinstance(each, LaserScan | Odometry):
            tracker.update(each)
        if isinstance(each, LaserScan) and (pose := tracker.estimate(each.t)):
            status.update(pose, tracker.is_contradicted)
            if status.state == TRACKING and (not marks or math.dist(marks[-1][1:3], pose.xy) > _MARKS_APART):
                marks.append(Mark(pose.t, pose.x, pose.y, pose.yaw))
    return replace(drive, marks=marks) if len(marks) >= _FEWEST_MARKS else drive


class Fit(NamedTuple):
    turn: float
    shift: complex
    variance: float  # m² that it leaves open
    is_clear: bool  # the paths have room there, and nowhere else

    def of(self, points: np.ndarray) -> np.ndarray:
        return points * np.exp(1j * self.turn) + self.shift


def into_free_space(paths: _Paths, shapes: Iterable[_Paths], grid: OccupancyGrid) -> Fit | None:
    """None if ambiguous. A bent path may fit one wrong place by chance, so most other likely `shapes` must agree."""
    if not (fit := _best_fit(paths, grid)).is_clear:
        return None
    placed, squares = fit.of(np.concatenate(paths)), []
    for shape in shapes:
        turn, shift = rigid_fit(placed, _best_fit(shape, grid).of(np.concatenate(shape)))
        squares.append(np.mean(abs(placed * np.exp(1j * turn) + shift - placed) ** 2))
    apart = float(np.median(squares))
    return fit._replace(variance=fit.variance + apart) if apart < _SAME**2 else None


def _best_fit(paths: _Paths, grid: OccupancyGrid) -> Fit:
    """The turn and shift that keep these paths out of the walls."""
    low, high = grid.bounds
    cell = max(_CELL, (high - low).max() / _MOST_CELLS)
    xy = np.stack(np.meshgrid(*(np.arange(a, b, cell / 3) for a, b in zip(low, high, strict=True))), axis=-1)
    walls = cv2.resize((~grid.is_free(xy)).astype(np.float32), None, fx=1 / 3, fy=1 / 3, interpolation=cv2.INTER_AREA)
    points = np.concatenate([_evenly(path, cell) for path in paths])
    points = points - (centre := points.mean())
    reach, spread = math.ceil(abs(points).max() / cell) + 1, float(np.mean(abs(points) ** 2))
    placings = []
    for turn in np.linspace(0, math.tau, math.ceil(math.tau * math.sqrt(spread) / _SLACK * 2) + 1, endpoint=False):
        column, row = np.rint(as_xy(points * np.exp(1j * turn)) / cell).astype(int).T + reach
        path = np.zeros((2 * reach + 1,) * 2, np.float32)
        path[row, column] = cell  # a way that is driven twice is no more evidence
        path *= len(np.unique(np.rint(points / cell))) * cell / path.sum()
        buried = path.sum() - cv2.filter2D(1 - walls, -1, path, borderType=cv2.BORDER_CONSTANT)
        few = np.argpartition(buried, min(_PER_HEADING, buried.size - 1), axis=None)[:_PER_HEADING]
        at = as_points(low + cell * (np.c_[few % walls.shape[1], few // walls.shape[1]] + 1 / 3))
        placings.append(np.c_[buried.flat[few], np.full(len(few), np.exp(1j * turn)), at])
    buried, turns, places = np.concatenate(placings).T
    weights = normalised(-_COST * buried.real / (1 + buried.real.min() / _BENT))
    apart = abs(places - places[best := weights.argmax()]) ** 2 + spread * abs(turns - turns[best]) ** 2
    weights = weights * (apart < _SAME**2)
    is_clear = bool(weights.sum() >= _SURE and buried.real.min() <= _BURIED * path.sum())
    turn, place = np.angle(weights @ turns), weights @ places / weights.sum()
    open_ = weights @ (abs(places - place) ** 2 + spread * abs(turns - np.exp(1j * turn)) ** 2) + (_SLACK / 2) ** 2
    return Fit(float(turn), complex(place - centre * np.exp(1j * turn)), float(open_), is_clear)


def _evenly(path: np.ndarray, step: float) -> np.ndarray:
    way = np.r_[0, np.cumsum(abs(np.diff(path)))]
    return np.interp(np.arange(0, way[-1] + step, step), way, path)
