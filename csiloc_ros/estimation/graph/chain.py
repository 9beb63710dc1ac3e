"""One recording's dead-reckoned path as a chain of nodes."""

from __future__ import annotations

import cmath
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from csiloc_ros.estimation.graph.factors import Moves, Priors, Spots
from csiloc_ros.estimation.graph.solver import Factors, Unknowns
from csiloc_ros.measurements import Measurement, Odometry
from csiloc_ros.models.motion.dead_reckoning import DeadReckoning
from csiloc_ros.models.motion.odometry import WHEELS, OdometryModel

_SPACING = {True: 0.5, False: 1.4}  # m between nodes, on wheels and on foot
_BETWEEN = 0.5  # s between them at least, on average
_WANDER = 0.5  # m/s, while nothing measures the motion
_STRIDE = 0.012  # by which the usual stride may be overruled: more, and the ties would shrink the site
_GAIN = 0.02  # by which turns may be misjudged
_ALIKE = 0.2  # share of the doubt about wheels that remains between two drives
_COMPASS_ERROR, _COMPASS_LASTS = 0.2, 15.0  # rad, and m of way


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
    """The unknowns that all recordings share: a robot's wheels, the usual stride, and where north is."""

    def __init__(self, unknowns: Unknowns, scale_sigma: float) -> None:
        """`scale_sigma` says how far anything else may overrule the wheels' metres."""
        self.wheels = unknowns.add([1.0, 0, 0, 0, 0])
        self.steps, self.north = unknowns.add([1.0, 0, 0, 0, 0]), unknowns.add([0.0])
        self.spread = np.array([WHEELS.scale_sigma, WHEELS.drift_sigma, _GAIN, WHEELS.lever_sigma, WHEELS.lever_sigma])
        columns = np.r_[self.wheels, self.steps, self.north]
        sigma = np.r_[scale_sigma, self.spread[1:], max(scale_sigma, _STRIDE), 1e-4, 1e-4, 1e-3, 1e-3, 1.0]
        self.priors = Priors(columns[:, None], unknowns.values[columns], sigma)


class Chain:
    def __init__(self, trace: Trace, unknowns: Unknowns, calibration: CalibrationPrior, spacing: float = 0.0) -> None:
        self.trace, motion = trace, trace.motion
        spacing = spacing or max(_SPACING[trace.rolls], trace.length[-1] / (np.ptp(trace.t) + 1e-9) * _BETWEEN)
        progress = trace.length / spacing + trace.turning * trace.rolls + trace.blind
        self.rows = rows = np.unique(np.r_[np.unique(progress.astype(int), return_index=True)[1], len(trace.t) - 1])
        self.t, self.nodes = trace.t[rows], unknowns.add(np.zeros((len(rows), 3)))
        shared = calibration.wheels if trace.rolls else calibration.steps
        self.manner = unknowns.add(unknowns.values[shared])
        own = _ALIKE * calibration.spread if trace.rolls else np.array([motion.scale_sigma, 1e-4, 1e-4, 1e-3, 1e-3])

        shift, turn, length, turning, blind, duration = (
            np.diff(each[rows])
            for each in (trace.point, trace.heading, trace.length, trace.turning, trace.blind, trace.t)
        )
        slip = np.sqrt(motion.slip**2 * length + motion.creep**2 * np.minimum(duration, 60) + _WANDER**2 * blind + 1e-6)
        lost = blind * (not motion.compass)
        veer = np.sqrt(motion.veer**2 * length + motion.oversteer**2 * turning + lost + 1e-6)
        columns = np.c_[self.nodes[:-1], self.nodes[1:], np.tile(self.manner, (len(shift), 1))]
        self.moves = Moves(columns, shift, np.diff(np.exp(1j * trace.heading[rows])), length, turn, slip, veer)
        self.factors: list[Factors] = [self.moves, Priors(np.c_[self.manner, shared], 0.0, own)]
        if motion.compass:
            sigma = _COMPASS_ERROR * (_COMPASS_LASTS / _SPACING[False]) ** 0.5
            north = np.repeat(calibration.north, len(rows))
            self.factors.append(Priors(np.c_[self.nodes[:, 2], north], 0.0, sigma, is_angle=True))
        self.unroll(unknowns.values)

    def at(self, t: np.ndarray) -> Spots:
        node = np.interp(t, self.t, np.arange(len(self.t))).round().astype(int)
        return Spots(self.nodes[node], np.interp(t, self.trace.t, self.trace.point) - self.trace.point[self.rows[node]])

    def where(self, values: np.ndarray, t: np.ndarray) -> np.ndarray:
        """As `at`, but without a jump between two nodes."""
        node = np.interp(t, self.t, np.arange(len(self.t)))
        point, before = (
            np.interp(t, self.trace.t, self.trace.point),
            np.minimum(node.astype(int), max(len(self.t) - 2, 0)),
        )
        ends = (np.minimum(before + step, len(self.t) - 1) for step in (0, 1))
        first, second = (
            Spots(self.nodes[n], point - self.trace.point[self.rows[n]]).where(values[self.nodes[n].T]) for n in ends
        )
        return first + (second - first) * (node - before)

    def points(self, values: np.ndarray) -> np.ndarray:
        return values[self.nodes[:, 0]] + 1j * values[self.nodes[:, 1]]

    def unroll(self, values: np.ndarray, start: int = 0) -> None:
        """Lay the nodes after `start` out by the odometry alone."""
        (x, y, turn), (stretch, drift, gain, *_), moves = values[self.nodes[start]], values[self.manner], self.moves
        turn += np.r_[0, np.cumsum((drift * moves.length + gain * moves.turn)[start:])]
        points = np.r_[0, np.cumsum(stretch * moves.shift[start:] * np.exp(0.5j * (turn[1:] + turn[:-1])))]
        values[self.nodes[start:]] = np.c_[x + points.real, y + points.imag, turn]

    def carry(self, values: np.ndarray, turn: float, shift: complex) -> None:
        points = self.points(values) * cmath.rect(1, turn) + shift
        values[self.nodes] = np.c_[points.real, points.imag, values[self.nodes[:, 2]] + turn]

    def lay_along(self, values: np.ndarray, points: np.ndarray, weights: np.ndarray) -> None:
        """Put the nodes at these points, and turn each the way that they go."""
        agreement = np.diff(points) * self.moves.shift.conj() * np.minimum(weights[1:], weights[:-1])
        total, node = np.r_[0, np.cumsum(agreement)], np.arange(len(points))
        turn = np.angle(total[np.minimum(node + 15, len(node) - 1)] - total[np.maximum(node - 15, 0)])
        values[self.nodes] = np.c_[points.real, points.imag, np.unwrap(turn)]
