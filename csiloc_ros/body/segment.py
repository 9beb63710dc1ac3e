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
_STRONGEST = 3.0  # g; many sensors have saturated by then, so none is believed beyond it
_STRIDE = 28  # samples, to which every stride is brought
_LAGS = np.arange(13, 46)  # samples that a stride may last
_STRIDE_BAND = np.hanning(7) / np.hanning(7).sum()  # passes a stride, and not the shock of a heel


class Motion(NamedTuple):
    tilt: float  # rad by which it leans, on average, from how it is while standing
    vigour: float  # in g: the scatter of the acceleration's length
    swing: float  # in g: the scatter of the acceleration itself, without its shocks
    force: np.ndarray  # the mean
    gait: np.ndarray  # what tells level ground from stairs


class Segment:
    def __init__(self, standing: np.ndarray | None = None) -> None:
        """`standing` is the force on it while its wearer stands, if that is known."""
        self._start = math.nan if standing is None else -math.inf
        self.standing = np.zeros(3) if standing is None else standing
        self._samples: deque[tuple[float, ...]] = deque()

    def push(self, sample: Imu) -> None:
        if math.isnan(self._start):
            self._start = sample.t
        if sample.t < self._start + STILL:
            self.standing += sample.acceleration
        if self._samples and not 0 <= sample.t - self._samples[-1][0] < _GAP:
            self._samples.clear()
        self._samples.append((sample.t, *sample.acceleration))
        while self._samples[0][0] < sample.t - WINDOW:
            self._samples.popleft()

    def motion(self, now: float) -> Motion | None:
        """None while the sensor is silent."""
        if len(self._samples) < _SHORTEST or now - self._samples[-1][0] > _GAP or not self.standing.any():
            return None
        samples = np.array(self._samples)
        tick = np.unique(((samples[:, 0] - samples[0, 0]) * _RATE + 0.25).astype(int), return_inverse=True)[1]
        if tick[-1] + 1 < _SHORTEST:
            return None
        force = samples[:, 1:] / np.maximum(np.linalg.norm(samples[:, 1:], axis=1, keepdims=True) / _STRONGEST, _G)
        t, *axes = (np.bincount(tick, each) / np.bincount(tick) for each in (samples[:, 0] - samples[-1, 0], *force.T))
        force = _resampled(t * _RATE, np.transpose(axes), 1.0)
        mean, up = force.mean(axis=0), self.standing / np.linalg.norm(self.standing)
        smooth = np.transpose([np.convolve(axis, _STRIDE_BAND, "same") for axis in (force - mean).T])
        gait = _gait(_resampled(np.arange(len(force)), force, _period(smooth) / _STRIDE), up)
        vigour, swing = np.linalg.norm(force, axis=1).std(), math.sqrt(smooth.var(axis=0).sum())
        return Motion(angle_between(mean, up), float(vigour), swing, mean, gait)


def angle_between(one: np.ndarray, other: np.ndarray) -> float:
    return math.atan2(np.linalg.norm(np.cross(one, other)), one @ other)


def _resampled(t: np.ndarray, force: np.ndarray, step: float) -> np.ndarray:
    instants = t[-1] - step * np.arange(max(int((t[-1] - t[0]) / step + 0.01) + 1, _SHORTEST))[::-1]
    return np.transpose([np.interp(instants, t, axis) for axis in force.T])


def _period(smooth: np.ndarray) -> int:
    """Of a stride, in samples: the lag at which the force repeats itself best, and of equals the shorter."""
    if not len(lags := _LAGS[len(smooth) - _SHORTEST >= _LAGS]):
        return _STRIDE
    products = sum(np.correlate(axis, axis, "full") for axis in smooth.T)[len(smooth) - 1 + lags]  # type: ignore[index]
    energy = np.r_[0, np.cumsum((smooth**2).sum(axis=1))]
    likeness = products / np.sqrt((energy[-1] - energy[lags]) * energy[len(smooth) - lags] + 1e-6)
    return int(lags[np.argmax(likeness - 0.008 * lags)])


def _gait(force: np.ndarray, up: np.ndarray) -> np.ndarray:
    """Going up, a leg is flexed and smooth. On the level its heel strikes before it is loaded; going down, as it is."""
    along, length = force @ up, np.linalg.norm(force, axis=1)
    across = force - along[:, None] * up
    lean = across.mean(axis=0)  # a leg is more often flexed than extended, which tells ahead from behind
    forward = np.linalg.eigh(across.T @ across / len(across) + 4 * np.outer(lean, lean))[1][:, -1]
    ahead = across @ forward * math.copysign(1, forward @ lean)
    jolts = 1.5 * np.linalg.norm(np.diff(force, axis=0, append=force[-2:-1]), axis=1)
    load, swing, bounce, shock = (np.convolve(each, _STRIDE_BAND, "valid") for each in (along, ahead, length, jolts))
    sizes = np.log(np.array([length.std(), ahead.std(), load.std(), np.diff(load).std()]) + 0.005)
    lean, suddenness = np.median(np.arctan2(swing, load)), math.tanh(np.mean(_standard(5 * np.diff(load)) ** 3))
    load, swing, bounce, shock = map(_standard, (load, swing, bounce, shock))
    pairs = (load, load), (swing, swing), (shock, load), (load, shock)
    timing = [_likeness(*pair, ticks) for pair in pairs for ticks in (3, 6, 9, 13)]
    timing += [_likeness(shock, load, 0), _likeness(bounce, bounce, 4), _likeness(bounce, bounce, 12)]
    return np.array([lean, suddenness, *sizes, *timing])


def _standard(signal: np.ndarray) -> np.ndarray:
    return (signal - signal.mean()) / (signal.std() + 0.01)


def _likeness(later: np.ndarray, earlier: np.ndarray, ticks: int) -> float:
    count = max(len(later) - ticks, 0)
    return float(later[ticks:] @ earlier[:count] / max(count, 1))
