"""Paths through a building, and what wheels or a carried IMU report of them."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import gaussian_filter1d

from csiloc_ros.maps.trajectory import Trajectory
from csiloc_ros.measurements import Imu, Odometry

_GRAVITY = 9.81  # m/s²
_CORNER = 0.4  # m over which a turn is rounded
_WHEEL_SCALE_ERROR, _WHEEL_SLIP = 0.02, 0.01  # of all distances, and m per √m
_WHEEL_VEER, _YAW_NOISE = 0.004, 0.005  # rad/m, as from unequal wheels, and rad per √m
_STEP_LENGTH, _BOUNCE = 0.7, 2.5  # m, m/s²
_COMPASS_BIAS, _COMPASS_WANDER = 0.1, 0.02  # rad, and rad per √s


def follow(waypoints: ArrayLike, speed: float, start: float = 0.0, rate: float = 50.0) -> Trajectory:
    """Along `waypoints` (n, 2) at `speed`, slowing through rounded corners; `rate` points per second."""
    corners = np.asarray(waypoints, dtype=float)
    arrival = np.r_[0.0, np.cumsum(np.linalg.norm(np.diff(corners, axis=0), axis=1))] / speed
    t = np.arange(0.0, arrival[-1], 1 / rate)
    xy = gaussian_filter1d(Trajectory(arrival, corners).at(t), _CORNER / speed * rate, axis=0, mode="nearest")
    return Trajectory((start + t).round(6), xy)


def every(period: float, path: Trajectory, delay: float = 0.0) -> Trajectory:
    """The points of `path` at which a sensor with this period fires."""
    t = (path.t[0] + np.arange(delay, path.t[-1] - path.t[0], period)).round(6)
    return Trajectory(t, path.at(t))


def headings(path: Trajectory) -> np.ndarray:
    """The direction of travel at each point, unwrapped."""
    dx, dy = np.gradient(path.xy, axis=0).T
    return np.unwrap(np.arctan2(dy, dx))


def odometry(path: Trajectory, rng: np.random.Generator) -> list[Odometry]:
    """Dead reckoning from (0, 0, 0) by a robot that faces where it goes. Its error grows without bound."""
    distance = _distances(path)
    veer, scale = rng.choice([-1, 1]) * _WHEEL_VEER, 1 + rng.choice([-1, 1]) * _WHEEL_SCALE_ERROR
    heading = headings(path)
    yaw = heading - heading[0] + np.cumsum(veer * distance + rng.normal(0.0, _YAW_NOISE * np.sqrt(distance)))
    rolled = scale * distance + rng.normal(0.0, _WHEEL_SLIP * np.sqrt(distance))
    midway = np.r_[0.0, (yaw[1:] + yaw[:-1]) / 2]
    xy = np.cumsum(rolled * np.exp(1j * midway))
    poses = np.c_[path.t, xy.real, xy.imag, np.angle(np.exp(1j * yaw))].round(6)
    return [Odometry(*pose) for pose in poses.tolist()]


def walking_imu(path: Trajectory, rng: np.random.Generator) -> list[Imu]:
    """A level IMU with x forward, carried by a walker who bounces once per step. The map's y is north."""
    distance, heading, count = _distances(path), headings(path), len(path)
    gait = 2 * np.pi * np.cumsum(distance) / (_STEP_LENGTH * rng.uniform(0.9, 1.1))
    sway = _BOUNCE * np.c_[0.3 * np.cos(gait), 0.2 * np.sin(gait / 2), np.sin(gait) + 0.2 * np.sin(2 * gait)]
    acceleration = sway + np.array([0.0, 0.0, _GRAVITY]) + rng.normal(0.0, 0.2, (count, 3))
    turning = rng.normal(0.0, 0.003, 3) + rng.normal(0.0, 0.02, (count, 3))
    turning[:, 2] += np.gradient(heading, path.t)
    wander = np.cumsum(rng.normal(0.0, _COMPASS_WANDER * np.sqrt(np.gradient(path.t))))
    yaw = heading + rng.normal(0.0, _COMPASS_BIAS) + wander
    orientation = np.c_[np.zeros((count, 2)), np.sin(yaw / 2), np.cos(yaw / 2)]
    rows = np.c_[path.t, acceleration, turning, orientation].round(6).tolist()
    return [Imu(row[0], tuple(row[1:4]), tuple(row[4:7]), tuple(row[7:])) for row in rows]


def _distances(path: Trajectory) -> np.ndarray:
    """From the point before."""
    return np.r_[0.0, np.linalg.norm(np.diff(path.xy, axis=0), axis=1)]
