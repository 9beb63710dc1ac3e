"""One recording's dead-reckoned path as a chain of nodes."""

from __future__ import annotations

import cmath
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from csiloc_ros.estimation.graph.factors import Moves, PathPoints, Priors, as_xy
from csiloc_ros.estimation.graph.solver import Factors, Unknowns
from csiloc_ros.measurements import Measurement, Odometry
from csiloc_ros.models.motion.dead_reckoning import DeadReckoning
from csiloc_ros.models.motion.odometry import WHEELS, OdometryModel
from csiloc_ros.models.motion.path import Move

SPACING = {True: 0.5, False: 1.4}  # m between nodes, on wheels and on foot
_INTERVAL = 0.5  # s between them at least, on average
EXACT = 1e-4  # the standard deviation of what is held fixed
_WANDER = 0.5  # m per √s, while nothing measures the motion
_TURN_SCALE = 0.02  # share by which wheels misjudge a turn
_ALIKE = 0.2  # share of the doubt about wheels that remains between two drives
_COMPASS = 0.8  # rad per √m: a building bends north by 0.2 rad, for 15 m at a time
_SMOOTHED = 5.0  # nodes over which a track shows its direction


@dataclass(frozen=True, eq=False)
class Trace:
    """The dead-reckoned path, with a row for each time that it moved on."""

    t: np.ndarray
    point: np.ndarray
    heading: np.ndarray  # unwrapped
    length: np.ndarray
    turning: np.ndarray
    blind: np.ndarray  # s so far without the source of motion
    motion: OdometryModel

    @classmethod
    def of(cls, log: Sequence[Measurement]) -> Trace | None:
        """None without wheels or steps."""
        reckoning, rows, motions = DeadReckoning(log[0].t), [], []
        before = reckoning.now
        for each in log:
            reckoning.update(each, each.t)
            now = reckoning.now
            if isinstance(each, Odometry) or now.length > before.length or each is log[0] or each is log[-1]:
                rows.append((each.t, now.point - before.point, reckoning.heading, now.turning))
                motions.append(reckoning.motion)
                before = now
        if not (used := Counter(each for each in motions if isinstance(each, OdometryModel))):
            return None
        motion = used.most_common(1)[0][0]
        t, shift, heading, turning = map(np.array, zip(*rows, strict=True))
        measured = np.array([each is motion for each in motions])
        heading = heading[np.maximum.accumulate(np.where(measured, np.arange(len(t)), measured.argmax()))]
        shift, blind = shift * measured, np.cumsum(np.diff(t, prepend=t[0]) * ~measured)
        return cls(t, np.cumsum(shift), np.unwrap(heading), np.cumsum(abs(shift)), turning, blind, motion)

    @property
    def rolls(self) -> bool:
        return self.motion is WHEELS

    def length_at(self, t: np.ndarray) -> np.ndarray:
        return np.interp(t, self.t, self.length)


class CalibrationPrior:
    """The unknowns that all recordings share: the calibration of a robot's wheels and of steps, and where north is."""

    def __init__(self, unknowns: Unknowns, scale_sigma: float) -> None:
        """`scale_sigma` says how far anything else may overrule the metres of wheels and steps."""
        self.wheels, self.steps = unknowns.add([[1.0, 0, 0, 0, 0]] * 2)
        self.north = unknowns.add([0.0])
        columns = np.r_[self.wheels, self.steps, self.north]
        sigma = np.r_[scale_sigma, _spread(WHEELS)[1:], scale_sigma, [EXACT] * len(self.steps[1:]), 1.0]
        self.priors = Priors(columns[:, None], unknowns.values[columns], sigma)


def _spread(motion: OdometryModel) -> np.ndarray:
    """Of a calibration, as `Moves` orders it."""
    lever, turns = motion.lever_sigma, _TURN_SCALE * (motion is WHEELS)
    return np.maximum([motion.scale_sigma, motion.drift_sigma, turns, lever, lever], EXACT)


class Chain:
    """Its nodes are those of the point that the odometry describes: a robot's base."""

    def __init__(self, trace: Trace, unknowns: Unknowns, shared: CalibrationPrior, spacing: float = 0.0) -> None:
        self.trace, motion = trace, trace.motion
        spacing = spacing or max(SPACING[trace.rolls], trace.length[-1] / (np.ptp(trace.t) + 1e-9) * _INTERVAL)
        progress = trace.length / spacing + trace.turning * trace.rolls + trace.blind
        self.rows = rows = np.unique(np.r_[np.unique(progress.astype(int), return_index=True)[1], len(trace.t) - 1])
        self.t, self.nodes = trace.t[rows], unknowns.add(np.zeros((len(rows), 3)))
        usual = shared.wheels if trace.rolls else shared.steps
        self.calibration = unknowns.add(unknowns.values[usual])

        totals = trace.t, trace.point, np.exp(1j * trace.heading), trace.length, trace.turning
        move, blind = Move(*(np.diff(each[rows]) for each in totals)), np.diff(trace.blind[rows])
        slip, veer = motion.noise(move)
        sigmas = np.sqrt([slip + _WANDER**2 * blind, veer + blind * (not motion.compass)]).clip(EXACT)
        columns = np.c_[self.nodes[:-1], self.nodes[1:], np.tile(self.calibration, (len(blind), 1))]
        self.moves = Moves(columns, move, np.diff(trace.heading[rows]), *sigmas)
        own = Priors(np.c_[self.calibration, usual], 0.0, _spread(motion) * (_ALIKE if trace.rolls else 1))
        self.factors: list[Factors] = [self.moves, own]
        if motion.compass:
            north = np.c_[self.nodes[:, 2], shared.north.repeat(len(rows))]
            self.factors.append(Priors(north, 0.0, _COMPASS / spacing**0.5, is_angle=True))
        self.unroll(unknowns.values)

    def at(self, t: np.ndarray, mount: np.ndarray | complex = 0j) -> PathPoints:
        """Where something was that sits at `mount` on the base, from the nearest nodes."""
        return self._from(np.interp(t, self.t, np.arange(len(self.t))).round().astype(int), t, mount)

    def where(self, values: np.ndarray, t: np.ndarray, mount: complex = 0j) -> np.ndarray:
        """As `at`, but without a jump between two nodes."""
        node = np.interp(t, self.t, np.arange(len(self.t)))
        before, after = (self._from(each(node).astype(int), t, mount).at(values) for each in (np.floor, np.ceil))
        return before + (after - before) * (node % 1)

    def points(self, values: np.ndarray) -> np.ndarray:
        return values[self.nodes[:, :2]] @ [1, 1j]

    def unroll(self, values: np.ndarray) -> None:
        """Lay the nodes out from the origin, by the odometry alone."""
        shift, growth = self.moves.expected(np.zeros(1), values[self.calibration])
        bias = np.r_[0, np.cumsum(growth)]
        values[self.nodes] = np.c_[as_xy(np.r_[0, np.cumsum(shift * np.exp(1j * bias[:-1]))]), bias]

    def carry(self, values: np.ndarray, turn: float, shift: complex) -> None:
        points = self.points(values) * cmath.rect(1, turn) + shift
        values[self.nodes] = np.c_[as_xy(points), values[self.nodes[:, 2]] + turn]

    def lay_along(self, values: np.ndarray, ours: PathPoints, points: np.ndarray, weights: np.ndarray) -> None:
        """Put `ours`, one for each node, at these points, and turn the nodes the way that those go."""
        agreement = np.gradient(points) * np.gradient(self.trace.point[self.rows] + ours.offset).conj() * weights
        bias = np.unwrap(np.angle(gaussian_filter1d(agreement, _SMOOTHED)))
        values[self.nodes] = np.c_[as_xy(points - np.exp(1j * bias) * ours.offset), bias]

    def _from(self, node: np.ndarray, t: np.ndarray, mount: np.ndarray | complex) -> PathPoints:
        point, heading = (np.interp(t, self.trace.t, each) for each in (self.trace.point, self.trace.heading))
        return PathPoints(self.nodes[node], point + mount * np.exp(1j * heading) - self.trace.point[self.rows[node]])
