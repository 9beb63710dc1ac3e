"""A gated extended Kalman filter that takes one range at a time, and a robust fix for a receiver that stands."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import product

import numpy as np
from scipy import optimize

import csiloc_ros as csiloc
from bench.sites import Run
from csiloc_ros.estimation.windowing import observations

NOISE = (0.03, 0.1, 0.3, 1.0, 3.0)  # m
AGILITY = (0.0001, 0.001, 0.01, 0.1, 1.0)  # the variance of acceleration; with odometry, 100 times that of its slip
CALIBRATION = ((0.0, 0.0), (1.0, 0.0), (1.0, 0.05))  # deviations of the common offset and scale
GATE = (2.0, 3.0, 6.0)  # deviations
DRIFT = 0.02  # rad/m, of odometry


def tracks(site: csiloc.Site, runs: list[Run]) -> Iterator[list[np.ndarray]]:
    """For each setting, the rows t, x, y of each run."""
    if runs[0].is_static:
        for noise in NOISE:
            sets = [observations(run.log, csiloc.Settings()) for run in runs]
            yield [np.array([(each.t, *robust_fix(site, each.ranges, noise)) for each in log]) for log in sets]
    else:
        settings = np.array([(n, a, g, *c) for n, a, g, c in product(NOISE, AGILITY, GATE, CALIBRATION)])
        yield from map(list, zip(*(kalman(site, run.log, settings) for run in runs), strict=True))


def _anchors(site: csiloc.Site) -> dict[str, np.ndarray]:
    xyz = np.nan_to_num(site.anchors.xyz - (0, 0, csiloc.Settings.receiver_height))
    return dict(zip(site.anchors.ids.tolist(), xyz, strict=True))


def robust_fix(site: csiloc.Site, ranges: list[csiloc.Range], noise: float) -> np.ndarray:
    anchors = _anchors(site)
    xyz, measured = np.array([anchors[each.id] for each in ranges]), np.array([each.range for each in ranges])
    other = np.array([anchors.get(each.reference, np.full(3, np.nan)) for each in ranges])

    def residuals(xy: np.ndarray) -> np.ndarray:
        to_anchor, to_reference = (np.linalg.norm(each - (*xy, 0), axis=1) for each in (xyz, other))
        return to_anchor - np.nan_to_num(to_reference) - measured

    start = optimize.least_squares(residuals, xyz[:, :2].mean(axis=0), loss="soft_l1").x
    return optimize.least_squares(residuals, start, loss="cauchy", f_scale=noise).x


def kalman(site: csiloc.Site, log: list, settings: np.ndarray) -> np.ndarray:
    """(settings, ranges, [t, x, y]). The state is x, y, a vector, the offset, the scale and the drift.

    The vector is the velocity; with odometry, it is the cosine and sine of the turn from its frame to the map's.
    """
    anchors, (noise, agility, gate, offset, scale) = _anchors(site), settings.T
    ranges = [each for each in log if isinstance(each, csiloc.Range)]
    has_wheels = any(isinstance(each, csiloc.Odometry) for each in log)
    x = np.tile(np.r_[robust_fix(site, ranges[:16], 1.0), np.zeros(5)], (len(settings), 1))
    p = np.c_[np.ones((len(x), 4)), offset**2, scale**2, np.full(len(x), DRIFT**2)][:, :, None] * np.eye(7)
    f, q, h, rows = np.tile(np.eye(7), (len(x), 1, 1)), np.zeros((7, 7)), np.zeros_like(x), []
    t, now, then = ranges[0].t, None, None
    for each in log:
        if isinstance(each, csiloc.Odometry):
            now, then = each, then or each
            continue
        dt, t = each.t - t, each.t
        if has_wheels and now:
            dx, dy, then = now.x - then.x, now.y - then.y, now
            f[:, :2, 2:4], turn = ((dx, -dy), (dy, dx)), x[:, 6] * math.hypot(dx, dy)
            f[:, 2, 2:4], f[:, 3, 2:4] = np.c_[np.cos(turn), -np.sin(turn)], np.c_[np.sin(turn), np.cos(turn)]
            f[:, 2:4, 6] = x[:, 3:1:-1] * (-1, 1) * math.hypot(dx, dy)
            q[:4, :4] = np.eye(4) * (math.hypot(dx, dy) + dt / 100) / 100
        elif not has_wheels:
            f[:, 0, 2] = f[:, 1, 3] = dt
            q[0, 0] = q[1, 1] = dt**3 / 3
            q[0, 2] = q[2, 0] = q[1, 3] = q[3, 1] = dt**2 / 2
            q[2, 2] = q[3, 3] = dt
        if dt or has_wheels:
            x[:, :6] = (f[:, :6, :6] @ x[:, :6, None])[:, :, 0]
            p = f @ p @ f.swapaxes(1, 2) + agility[:, None, None] * q
        distance, direction = _sight(x, anchors[each.id])
        if each.reference:
            less, away = _sight(x, anchors[each.reference])
            distance, direction = distance - less, direction - away
        h[:, :2], h[:, 4], h[:, 5] = direction * (1 + x[:, 5:6]), not each.reference, distance
        surprise = each.range - distance * (1 + x[:, 5]) - x[:, 4] * h[:, 4]
        ph = (p @ h[:, :, None])[:, :, 0]
        variance = (h * ph).sum(axis=1) + noise**2
        gain = ph * ((surprise**2 < gate**2 * variance) / variance)[:, None]
        x, p = x + gain * surprise[:, None], p - gain[:, :, None] * ph[:, None]
        rows.append(x[:, :2].copy())
    stamps = np.broadcast_to(np.array([each.t for each in ranges])[:, None], (len(x), len(ranges), 1))
    return np.concatenate([stamps, np.swapaxes(rows, 0, 1)], axis=2)


def _sight(x: np.ndarray, anchor: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    away = x[:, :2] - anchor[:2]
    distance = np.sqrt((away**2).sum(axis=1) + anchor[2] ** 2 + 1e-9)
    return distance, away / distance[:, None]
