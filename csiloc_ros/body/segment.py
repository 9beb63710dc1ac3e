"""The last moments of one part of the body, in terms that do not depend on how its sensor is mounted."""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from csiloc_ros.measurements import Imu

STILL = 2.0  # s for which the wearer stands at the start
WINDOW = 2.4  # s: two strides
_RATE = 25.0  # Hz, to which every sensor is brought
_GAP = 0.5  # s
_SHORTEST = 10  # samples
_G = 9.81
_STRIDE_BAND = np.hanning(7) / np.hanning(7).sum()  # passes a stride, and not the shock of a heel


class Motion(NamedTuple):
    tilt: float  # rad by which it leans, on average, from how it is while standing
    vigour: float  # in g: the scatter of the acceleration's length
    gait: np.ndarray  # what tells level ground from stairs


class Segment:
    def __init__(self) -> None:
        self._start, self._standing = math.nan, np.zeros(3)
        self._samples: deque[tuple[float, ...]] = deque()

    def push(self, sample: Imu) -> None:
        if math.isnan(self._start):
            self._start = sample.t
        if sample.t < self._start + STILL:
            self._standing += sample.acceleration
        if self._samples and not 0 <= sample.t - self._samples[-1][0] < _GAP:
            self._samples.clear()
        self._samples.append((sample.t, *sample.acceleration))
        while self._samples[0][0] < sample.t - WINDOW:
            self._samples.popleft()

    def motion(self, now: float) -> Motion | None:
        """None while the sensor is silent."""
        if len(self._samples) < _SHORTEST or now - self._samples[-1][0] > _GAP or not self._standing.any():
            return None
        samples = np.array(self._samples)
        tick = np.unique(((samples[:, 0] - samples[0, 0]) * _RATE + 0.25).astype(int), return_inverse=True)[1]
        if tick[-1] + 1 < _SHORTEST:
            return None
        force = np.stack([np.bincount(tick, axis) / np.bincount(tick) for axis in samples[:, 1:].T], axis=1) / _G
        up, mean, length = (
            self._standing / np.linalg.norm(self._standing),
            force.mean(axis=0),
            np.linalg.norm(force, axis=1),
        )
        tilt = math.atan2(np.linalg.norm(np.cross(mean, up)), mean @ up)
        return Motion(tilt, float(length.std()), _gait(force, length, up))


def _gait(force: np.ndarray, length: np.ndarray, up: np.ndarray) -> np.ndarray:
    """Going up, a leg is flexed and smooth. On the level its heel strikes before it is loaded; going down, as it is."""
    along = force @ up
    across = force - along[:, None] * up
    lean = across.mean(axis=0)  # a leg is more often flexed than extended, which tells ahead from behind
    forward = np.linalg.eigh(across.T @ across / len(across) + 4 * np.outer(lean, lean))[1][:, -1]
    ahead = across @ forward * math.copysign(1, forward @ lean)
    jolts = abs(np.diff(force, axis=0, append=force[-2:-1])).sum(axis=1)
    load, swing, bounce, shock = (np.convolve(each, _STRIDE_BAND, "valid") for each in (along, ahead, length, jolts))
    sizes = np.log(np.array([length.std(), ahead.std(), load.std(), np.diff(load).std()]) + 0.005)
    timing = [
        _likeness(shock, load, 0),
        _likeness(load, shock, 5),
        _likeness(bounce, bounce, 4),
        _likeness(bounce, bounce, 12),
    ]
    suddenness = math.tanh(np.mean(_standard(5 * np.diff(load)) ** 3))
    return np.array([np.median(np.arctan2(swing, load)), suddenness, *sizes, *timing])


def _standard(signal: np.ndarray) -> np.ndarray:
    return (signal - signal.mean()) / (signal.std() + 0.01)


def _likeness(later: np.ndarray, earlier: np.ndarray, ticks: int) -> float:
    count = max(len(later) - ticks, 0)
    return float(_standard(later)[ticks:] @ _standard(earlier)[:count] / max(count, 1))
