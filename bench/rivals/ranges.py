"""A robust extended Kalman filter that takes one range at a time, and a robust fix for a receiver that stands.

The state begins with x, y, and an offset and a scale that are common to all anchors. It has a row for each setting.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

import csiloc_ros as csiloc
from bench.rivals.common import Trial, combinations, instants, wheels_of
from bench.sites import Run
from csiloc_ros.estimation.windowing import observations

NOISE = (0.03, 0.1, 0.3, 1.0)  # m
LONG = (0.5, 1.0, 2.0, 6.0)  # deviations at which a range that is too long counts half
SHORT = 6.0  # and one that is too short, which no reflection explains
GATE = (3.0, math.inf)  # deviations beyond which the filter drops a range
OFFSET, SCALE = (0.0, 1.0), (0.0, 0.05)  # their deviations at the start, in metres and as a share
AGILITY = (1e-5, 1e-4, 0.001, 0.01, 0.1, 1.0)  # the variance of acceleration; with odometry, 100 times that of its slip
WHEEL_DRIFT = 0.02  # rad/m, the deviation of the drift of odometry's heading with distance
GYRO_DRIFT = (0.0, 0.02)  # rad/s, and with time
FIRST = 3.0  # s of ranges that give the filter its start, which is over before judging begins


def trials(site: csiloc.Site, runs: list[Run]) -> Iterator[Trial]:
    errors = {"noise": NOISE, "long": LONG, "offset": OFFSET, "scale": SCALE}
    if runs[0].is_static:
        model = Model(site, settings := combinations(**errors))
        sets = [observations(run.radio, csiloc.Settings()) for run in runs]
        yield Trial(settings, [np.array([robust_fix(model, each.ranges) @ (1, 1j) for each in log]) for log in sets])
    else:
        drift = {"drift": GYRO_DRIFT} if any(map(wheels_of, runs)) else {}
        settings = combinations(**errors, gate=GATE, agility=AGILITY, **drift)
        yield Trial(settings, [kalman(Model(site, settings), settings, run) for run in runs])


class Model:
    """Of a range or a difference of two, at each setting."""

    def __init__(self, site: csiloc.Site, settings: list[dict[str, float]]) -> None:
        xyz = np.nan_to_num(site.anchors.xyz - (0, 0, csiloc.Settings.receiver_height))
        self._anchors = dict(zip(site.anchors.ids.tolist(), xyz, strict=True))
        self.centre, self.span = xyz[:, :2].mean(axis=0), np.ptp(xyz[:, :2], axis=0).max()
        self.noise, self._long = np.array([(each["noise"], each["long"]) for each in settings]).T
        self.prior = np.array([(1.0, 1.0, each["offset"], each["scale"]) for each in settings]) ** 2

    def innovation(self, measured: csiloc.Range, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """With its Jacobian."""
        distance, direction = self._sight(measured.id, x)
        if measured.reference:
            less, away = self._sight(measured.reference, x)
            distance, direction = distance - less, direction - away
        h = np.zeros_like(x)
        h[:, :2], h[:, 2], h[:, 3] = direction * (1 + x[:, 3:4]), not measured.reference, distance
        return measured.range - distance * (1 + x[:, 3]) - x[:, 2] * h[:, 2], h

    def weight(self, innovation: np.ndarray, variance: np.ndarray) -> np.ndarray:
        """The inverse variance, lowered by Cauchy's rule. Without a gate, a filter that is lost can come back."""
        return 1 / (variance + (innovation / np.where(innovation > 0, self._long, SHORT)) ** 2)

    def _sight(self, anchor: str, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        away, height = x[:, :2] - self._anchors[anchor][:2], self._anchors[anchor][2]
        distance = np.sqrt((away**2).sum(axis=1) + height**2 + 1e-9)
        return distance, away / distance[:, None]


def robust_fix(model: Model, ranges: Sequence[csiloc.Range]) -> np.ndarray:
    """(settings, [x, y]), by reweighted Gauss-Newton steps. The noise starts wide, to get past local minima."""
    # No true difference exceeds the distance between its anchors.
    ranges = [each for each in ranges if not each.reference or abs(each.range) < 1.5 * model.span] or ranges
    x = np.tile(np.r_[model.centre, 0, 0], (len(model.noise), 1))
    stiffness = np.c_[np.full((len(x), 2), model.span**-2), 1 / (model.prior[:, 2:] + 1e-12)]
    for wide in model.span * 0.5 ** np.arange(16):
        innovation, h = map(np.array, zip(*(model.innovation(each, x) for each in ranges), strict=True))
        weighted = h * model.weight(innovation, model.noise**2 + wide**2)[:, :, None]
        normal = np.einsum("rsi,rsj->sij", weighted, h) + stiffness[:, :, None] * np.eye(4)
        pull = np.einsum("rsi,rs->si", weighted, innovation) - stiffness * x * (0, 0, 1, 1)
        x += np.linalg.solve(normal, pull[:, :, None])[:, :, 0]
    return x[:, :2]


def kalman(model: Model, settings: list[dict[str, float]], run: Run) -> np.ndarray:
    """(instants, settings). The state goes on with a vector and the two drifts.

    The vector is the velocity; with odometry, it is the cosine and sine of the turn from its frame to the map's.
    """
    gate, agility, drift = np.array([(each["gate"], each["agility"], each.get("drift", 0)) for each in settings]).T
    wheels, x = next(iter(wheels_of(run)), None), np.zeros((len(settings), 8))
    x[:, :2] = robust_fix(model, [each for each in run.radio if each.t < run.radio[0].t + FIRST])
    p = np.c_[model.prior, np.tile((1, 1, WHEEL_DRIFT**2), (len(x), 1)), drift**2][:, :, None] * np.eye(8)
    t, judged, places = run.log[0].t, instants(run), []
    for each in run.log:
        while len(places) < len(judged) and judged[len(places)] < each.t:
            places.append(x[:, :2] @ (1, 1j))
        if isinstance(each, csiloc.Odometry) or (not wheels and each.t > t):
            f, q = _driven(x, wheels, each) if wheels else _coasted(each.t - t)
            t, wheels = each.t, wheels and each
            x[:, :6] = (f[..., :6, :6] @ x[:, :6, None])[:, :, 0]
            p = f @ p @ f.swapaxes(-1, -2).copy() + agility[:, None, None] * q
        if isinstance(each, csiloc.Range):
            innovation, h = model.innovation(each, x)
            ph = np.einsum("sij,sj->si", p, h)
            variance = (h * ph).sum(axis=1) + model.noise**2
            gain = ph * (model.weight(innovation, variance) * (innovation**2 < gate**2 * variance))[:, None]
            x, p = x + gain * innovation[:, None], p - np.einsum("si,sj->sij", gain, ph)
    return np.array(places + [x[:, :2] @ (1, 1j)] * (len(judged) - len(places)))


def _coasted(dt: float) -> tuple[np.ndarray, np.ndarray]:
    """The Jacobian of the motion, and its noise at an agility of 1."""
    f, q = np.eye(8), np.zeros((8, 8))
    f[0, 4] = f[1, 5] = dt
    q[0:5:4, 0:5:4] = q[1:6:4, 1:6:4] = (dt**3 / 3, dt**2 / 2), (dt**2 / 2, dt)
    return f, q


def _driven(x: np.ndarray, then: csiloc.Odometry, now: csiloc.Odometry) -> tuple[np.ndarray, np.ndarray]:
    dx, dy, dt = now.x - then.x, now.y - then.y, now.t - then.t
    way = math.hypot(dx, dy)
    f, turn = np.tile(np.eye(8), (len(x), 1, 1)), x[:, 6:] @ (way, dt)
    f[:, :2, 4:6] = (dx, -dy), (dy, dx)
    f[:, 4, 4:6], f[:, 5, 4:6] = np.c_[np.cos(turn), -np.sin(turn)], np.c_[np.sin(turn), np.cos(turn)]
    f[:, 4:6, 6:] = np.c_[-x[:, 5], x[:, 4]][:, :, None] * (way, dt)
    return f, np.diag([1, 1, 0, 0, 1, 1, 0, 0]) * (way + dt / 100) / 100
