"""A foot's path by zero-velocity updates: it stands still for a moment in every stride (Foxlin, 2005)."""

from __future__ import annotations

import cmath
import math
from collections import deque
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from csiloc_ros.measurements import Imu

_GRAVITY = np.array([0, 0, 9.81])
_QUIET = 0.03  # s
_TURNING, _SHAKING = 0.6, 1.5  # rad/s and m/s², below which the foot is on the ground
_AT_REST = 0.04  # rad/s, below which the gyroscope shows its bias
_NOISE = np.repeat([0.0, 0.04, 0.002], 3) ** 2  # per second: of position, velocity and attitude
_ROLLING = (0.01, 0.1)  # m/s of a foot that is on the ground, and m of lever on its rate of turn
_SWING = 0.2  # s
_GAP = 0.5  # s


class Stride(NamedTuple):
    t: float
    length: float
    rise: float
    bearing: float  # rad from the way that this foot usually goes, given how it points


class Foot:
    def __init__(self) -> None:
        self.position, self.stride = np.zeros(3), Stride(-math.inf, 0.0, 0.0, 0.0)
        self._velocity, self._attitude, self._covariance = np.zeros(3), np.eye(3), np.diag(np.repeat([0, 0, 1e-3], 3))
        self._bias, self._rested, self._t, self._rate = np.zeros(3), 0.0, math.nan, np.zeros(3)
        self._recent: deque[tuple[float, float]] = deque()
        self._lifted_at, self._footprint, self._flat, self._usual = -math.inf, np.zeros(3), np.eye(3), 0j

    def push(self, sample: Imu) -> None:
        dt, force, rate = sample.t - self._t, np.array(sample.acceleration), sample.angular_velocity - self._bias
        if dt <= 0:
            return
        if math.isnan(dt):
            self._flat = self._attitude = _level(force)
        self._t = sample.t
        if not dt < _GAP:
            self._velocity[:] = 0
            return
        self._integrate(force, (rate + self._rate) / 2, dt)
        self._rate, turning = rate, math.hypot(*rate)
        self._recent.append(
            (sample.t, (turning / _TURNING) ** 2 + ((math.hypot(*force) - _GRAVITY[2]) / _SHAKING) ** 2)
        )
        while self._recent[0][0] < sample.t - _QUIET:
            self._recent.popleft()
        if sum(each for _, each in self._recent) < len(self._recent):
            self._stand(_ROLLING[0] + _ROLLING[1] * turning)
            self._note_stride(sample.t)
        if turning < _AT_REST and self.stride.t == -math.inf:
            self._rested += dt
            self._bias += rate * dt / (self._rested + 0.1)

    def _integrate(self, force: np.ndarray, rate: np.ndarray, dt: float) -> None:
        self._attitude = self._attitude @ _turn(rate * dt)
        force = self._attitude @ force
        self._velocity += (change := (force - _GRAVITY) * dt)
        self.position += (self._velocity - change / 2) * dt
        slope = np.eye(9) + np.eye(9, k=3) * dt
        slope[3:6, 6:] = -_cross(force) * dt
        self._covariance = slope @ self._covariance @ slope.T + np.diag(_NOISE * dt)

    def _stand(self, sigma: float) -> None:
        gain = self._covariance[:, 3:6] @ np.linalg.inv(self._covariance[3:6, 3:6] + sigma**2 * np.eye(3))
        error, shrunk = -gain @ self._velocity, self._covariance - gain @ self._covariance[3:6]
        self.position += error[:3]
        self._velocity += error[3:6]
        self._attitude, self._covariance = _turn(error[6:]) @ self._attitude, (shrunk + shrunk.T) / 2

    def _note_stride(self, t: float) -> None:
        (x, y, rise), turned = self.position - self._footprint, self._attitude @ self._flat.T
        if t - self._lifted_at > _SWING and (length := math.hypot(x, y)) > 0.15:
            way = complex(x, y) / complex(turned[0, 0] + turned[1, 1], turned[1, 0] - turned[0, 1])
            self._usual += way / abs(way) * length**2  # the longest strides are those ahead
            self.stride = Stride(t, length, float(rise), cmath.phase(way / self._usual))
        self._lifted_at, self._footprint = t, self.position.copy()


def _level(force: np.ndarray) -> np.ndarray:
    axis = np.cross(force, _GRAVITY) + np.array([1e-9, 0, 0])
    return Rotation.from_rotvec(
        axis / np.linalg.norm(axis) * math.atan2(np.linalg.norm(axis), force @ _GRAVITY)
    ).as_matrix()


def _cross(vector: np.ndarray) -> np.ndarray:
    x, y, z = vector.tolist()
    return np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])


def _turn(vector: np.ndarray) -> np.ndarray:
    """Rodrigues' formula, which at this size is quicker than scipy."""
    angle, cross = math.hypot(*vector) + 1e-12, _cross(vector)
    return np.eye(3) + math.sin(angle) / angle * cross + (1 - math.cos(angle)) / angle**2 * cross @ cross
