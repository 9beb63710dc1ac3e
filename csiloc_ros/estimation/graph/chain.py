"""One recording's dead-reckoned path as a chain of nodes."""

from __future__ import annotations

import cmath
from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter1d

from csiloc_ros.estimation.graph.factors import Moves, PathPoints, Priors, as_xy
from csiloc_ros.estimation.graph.losses import ROBUST
from csiloc_ros.estimation.graph.solver import Factors, Unknowns
from csiloc_ros.estimation.graph.trace import Trace
from csiloc_ros.models.motion.odometry import WHEELS, OdometryModel
from csiloc_ros.models.motion.path import Move

SPACING = {True: 0.5, False: 1.4}  # m between nodes, on wheels and on foot
_INTERVAL = 0.5  # s between them at least, on average
EXACT = 1e-4  # the standard deviation of what is held fixed
_WANDER = 0.5  # m per √s, while nothing measures the motion
_TURN_SCALE = 0.04  # share by which wheels misjudge a turn
_DRIFT_TAIL = 1.5  # times the usual doubt about the drift: a filter's modes give it a tail, which a graph lacks
_STRAIGHT = 0.007  # rad/m by which the ways of a building bend, on the whole
_ALIKE = 0.2  # share of the doubt about wheels that remains between two drives
_COMPASS = 0.8  # rad per √m: a building bends north by 0.2 rad, for 15 m at a time
_SMOOTHED = 5.0  # nodes over which a track shows its direction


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
    return np.maximum([motion.scale_sigma, _DRIFT_TAIL * motion.drift_sigma, turns, lever, lever], EXACT)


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
        adrift = np.diff(trace.adrift[rows])
        self.doubt = motion.spin * adrift + blind * (not motion.compass)  # rad² of turns that nothing measured
        self._sound, self._lost = (
            np.array([slip, veer]),
            np.array([_WANDER**2 * blind + trace.pace**2 * adrift, self.doubt]),
        )
        sigmas = np.sqrt(self._sound + self._lost).clip(EXACT)
        columns = np.c_[self.nodes[:-1], self.nodes[1:], np.tile(self.calibration, (len(blind), 1))]
        self.moves = Moves(columns, move, np.diff(trace.heading[rows]), *sigmas)
        own = Priors(np.c_[self.calibration, usual], 0.0, _spread(motion) * (_ALIKE if trace.rolls else 1))
        self.factors: list[Factors] = [self.moves, own]
        if trace.rolls and (drift := trace.straightening) is not None:
            self.factors.append(Priors(self.calibration[1:2, None], drift, _STRAIGHT, loss=ROBUST))
        if motion.compass:
            north = np.c_[self.nodes[:, 2], shared.north.repeat(len(rows))]
            self.factors.append(Priors(north, 0.0, _COMPASS / spacing**0.5, is_angle=True))
        self.unroll(unknowns.values)

    def roughen(self, roughness: float) -> None:
        """Take its odometry to be so many times as noisy as usual."""
        position, heading = np.sqrt(roughness**2 * self._sound + self._lost).clip(EXACT)
        self.moves = self.factors[0] = replace(self.moves, position_sigma=position, heading_sigma=heading)

    def at(self, t: np.ndarray, mount: np.ndarray | complex = 0j) -> PathPoints:
        """Where something was that sits at `mount` on the base, from the nearest nodes."""
        return self._from(np.interp(t, self.t, np.arange(len(self.t))).round().astype(int), t, mount)

    def where(self, values: np.ndarray, t: np.ndarray, mount: complex = 0j) -> np.ndarray:
        """As `at`, but without a jump between two nodes."""
        node = np.interp(t, self.t, np.arange(len(self.t)))
        before, after = (self._from(each(node).astype(int), t, mount).at(values) for each in (np.floor, np.ceil))
        return before + (after - before) * (node % 1)

    def yaw(self, values: np.ndarray, t: np.ndarray) -> np.ndarray:
        yaw = np.interp(t, self.t, values[self.nodes[:, 2]]) + np.interp(t, self.trace.t, self.trace.heading)
        return np.angle(np.exp(1j * yaw))

    def points(self, values: np.ndarray) -> np.ndarray:
        return values[self.nodes[:, :2]] @ [1, 1j]

    def unroll(self, values: np.ndarray, unseen: float = 0.0) -> None:
        """Lay the nodes out from the origin, by the odometry alone, and with an `unseen` turn where that failed."""
        shift, growth = self.moves.expected(np.zeros(1), values[self.calibration])
        bias = np.r_[0, np.cumsum(growth + unseen * self.doubt / (self.doubt.sum() + 1e-9))]
        values[self.nodes] = np.c_[as_xy(np.r_[0, np.cumsum(shift * np.exp(1j * bias[:-1]))]), bias]

    def carry(self, values: np.ndarray, turn: float, shift: complex, part: slice = slice(None)) -> None:
        points, nodes = self.points(values)[part] * cmath.rect(1, turn) + shift, self.nodes[part]
        values[nodes] = np.c_[as_xy(points), values[nodes[:, 2]] + turn]

    def lay_along(self, values: np.ndarray, ours: PathPoints, points: np.ndarray, weights: np.ndarray) -> None:
        """Put `ours`, one for each node, at these points, and turn the nodes the way that those go."""
        agreement = np.gradient(points) * np.gradient(self.trace.point[self.rows] + ours.offset).conj() * weights
        bias = np.unwrap(np.angle(gaussian_filter1d(agreement, _SMOOTHED)))
        values[self.nodes] = np.c_[as_xy(points - np.exp(1j * bias) * ours.offset), bias]

    def _from(self, node: np.ndarray, t: np.ndarray, mount: np.ndarray | complex) -> PathPoints:
        point, heading = (np.interp(t, self.trace.t, each) for each in (self.trace.point, self.trace.heading))
        return PathPoints(self.nodes[node], point + mount * np.exp(1j * heading) - self.trace.point[self.rows[node]])
