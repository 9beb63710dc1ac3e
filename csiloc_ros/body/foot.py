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
# A brisk foot never lies as still as a slow one. So each limit grows with the fastest turn that it has lately made.
_TURNING, _SHAKING = (0.1, 0.1), (0.6, 0.4)  # rad/s and m/s² on the ground: at the least, and for each rad/s of that
_PEAK_LASTS = 2.0  # s
_SIDEWAYS = 0.4  # the weight of a level acceleration, which may be only an error of the attitude
_LONGEST_SWING = 2.0  # s, after which those limits widen
_STEADY, _LARGEST_BIAS, _STEPPING = 0.04, 0.2, 2.0  # rad/s; until the first step, a steady rate is the bias
_UNSEEN = 0.3  # share of the change from one sample to the next that is taken for error: a heel strikes between them
_LEAST_RAILS = np.repeat([15.0, 3.0], 3)  # m/s² and rad/s; no sensor saturates lower
_BEYOND, _BEYOND_SIGMA = np.repeat([0.3, 0.15], 3), np.repeat([0.5, 0.15], 3)  # shares of a rail that lie beyond it
_NOISE = np.repeat([0.0, 0.04, 0.002], 3) ** 2  # per second: of position, velocity and attitude
_ROLLING = (0.01, 0.1)  # m/s of a foot that is on the ground, and m of lever on its rate of turn
_SAMPLED = 0.005  # s between the samples that this is meant for
_SWING = 0.2  # s
_GAP = 0.5  # s


class Stride(NamedTuple):
    t: float
    length: float
    rise: float
    bearing: float  # rad from the way that this foot usually goes, given how it points


class _Rails:
    """An axis has saturated when it gives its greatest value once more."""

    def __init__(self) -> None:
        self._greatest, self._is_rail, self._lasted = np.zeros((2, 6)), np.zeros((2, 6), bool), np.zeros(6)

    def restored(self, values: np.ndarray, dt: float) -> tuple[np.ndarray, np.ndarray]:
        """Force and rate as they more likely were, and the variance that the doubt adds to their integrals."""
        both = np.array([values, -values])
        at_top = (both > 0.999 * self._greatest) & (both > _LEAST_RAILS)
        if not at_top.any():
            self._lasted[:] = 0
            return values, self._lasted
        self._is_rail = np.where(at_top, both < 1.001 * self._greatest, self._is_rail)
        self._greatest = np.maximum(self._greatest, both)
        clipped = at_top.any(axis=0) & (at_top <= self._is_rail).all(axis=0)
        self._lasted = (self._lasted + dt) * clipped
        return values * (1 + _BEYOND * clipped), (_BEYOND_SIGMA * values) ** 2 * self._lasted * dt


class Foot:
    def __init__(self) -> None:
        self.position, self.stride = np.zeros(3), Stride(-math.inf, 0.0, 0.0, 0.0)
        self._velocity, self.attitude, self._covariance = np.zeros(3), np.eye(3), np.diag(np.repeat([0, 0, 1e-3], 3))
        self._t, self._before, self._lifting, self._rails = math.nan, np.zeros(6), _GRAVITY, _Rails()
        self._bias, self._mean_rate, self._rested, self._has_stepped = np.zeros(6), np.zeros(3), 0.0, False
        self._peak, self._recent = 0.0, deque[tuple[float, float]]()
        self._lifted_at, self._footprint, self._flat, self._usual = -math.inf, np.zeros(3), np.eye(3), 0j

    def push(self, sample: Imu) -> None:
        dt, raw = sample.t - self._t, np.array([*sample.acceleration, *sample.angular_velocity], float)
        if dt <= 0:
            return
        if math.isnan(dt):
            self._flat = self.attitude = _level(raw[:3])
            self._mean_rate, self._lifted_at = raw[3:].copy(), sample.t
        self._t = sample.t
        if not dt < _GAP:
            self._velocity[:], self._before = 0, raw - self._bias
            return
        values, doubt = self._rails.restored(raw, dt)
        self._integrate(values := values - self._bias, doubt, dt)
        turning = math.hypot(*values[3:])
        shaking = math.hypot(math.hypot(*values[:3]) - _GRAVITY[2], *_SIDEWAYS * self._lifting[:2])
        if self._is_on_ground(turning, shaking, dt):
            self._stand((_ROLLING[0] + _ROLLING[1] * turning) * math.sqrt(_SAMPLED / dt))
            self._note_stride(sample.t)
        self._has_stepped |= turning > _STEPPING
        if not self._has_stepped:
            self._mean_rate += (raw[3:] - self._mean_rate) * min(dt / 0.3, 1)
            if turning < _STEADY or (turning < _LARGEST_BIAS and math.dist(raw[3:], self._mean_rate) < _STEADY):
                self._rested += dt
                self._bias[3:] += values[3:] * dt / (self._rested + 0.1)

    def _is_on_ground(self, turning: float, shaking: float, dt: float) -> bool:
        self._peak = max(turning, self._peak * math.exp(-dt / _PEAK_LASTS))
        turn, shake = (least + share * self._peak for least, share in (_TURNING, _SHAKING))
        self._recent.append((self._t, math.hypot(turning / turn, shaking / shake)))
        while self._recent[0][0] < self._t - _QUIET:
            self._recent.popleft()
        limit = max(1 + self._t - self._lifted_at - _LONGEST_SWING, 1)
        return math.hypot(*(each for _, each in self._recent)) < limit * math.sqrt(len(self._recent))

    def _integrate(self, values: np.ndarray, doubt: np.ndarray, dt: float) -> None:
        """Of force and rate, by trapezoids, with the coning of a rate whose axis turns."""
        rate, before = values[3:], self._before[3:]
        attitude = self.attitude = self.attitude @ _turn((rate + before + _cross(before) @ rate * dt / 6) * dt / 2)
        force = (self._lifting + (lifting := attitude @ values[:3])) / 2
        self._velocity += (change := (force - _GRAVITY) * dt)
        self.position += (self._velocity - change / 2) * dt
        slope = np.eye(9) + np.eye(9, k=3) * dt
        slope[3:6, 6:] = -_cross(force) * dt
        self._covariance = slope @ self._covariance @ slope.T + np.diag(_NOISE * dt)
        doubt = doubt + (_UNSEEN * dt * (values - self._before)) ** 2
        self._covariance[3:6, 3:6] += attitude * doubt[:3] @ attitude.T
        self._covariance[6:, 6:] += attitude * doubt[3:] @ attitude.T
        self._before, self._lifting = values, lifting

    def _stand(self, sigma: float) -> None:
        gain = self._covariance[:, 3:6] @ np.linalg.inv(self._covariance[3:6, 3:6] + sigma**2 * np.eye(3))
        error, shrunk = -gain @ self._velocity, self._covariance - gain @ self._covariance[3:6]
        self.position += error[:3]
        self._velocity += error[3:6]
        self.attitude, self._covariance = _turn(error[6:]) @ self.attitude, (shrunk + shrunk.T) / 2

    def _note_stride(self, t: float) -> None:
        (x, y, rise), turned = self.position - self._footprint, self.attitude @ self._flat.T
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
