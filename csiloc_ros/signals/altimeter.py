"""Stairs and lifts from a barometer. Weather is slower than those, and a door quicker."""

from __future__ import annotations

import math
from collections import deque
from statistics import median

from csiloc_ros.measurements import Pressure

_SCALE_HEIGHT = 8400.0  # m over which the pressure falls to 1/e
_SPAN = 4.0  # s over which a climb must go on
_SLOWEST = 0.05  # m/s
_SILENT = 5.0  # s


class Altimeter:
    def __init__(self) -> None:
        self._recent: deque[tuple[float, float]] = deque()

    def is_alive(self, t: float) -> bool:
        return bool(self._recent) and t - self._recent[-1][0] < _SILENT

    def push(self, sample: Pressure) -> float:
        """The metres climbed since the sample before. A step shows in one part of the span only, and is outvoted."""
        recent = self._recent
        if not self.is_alive(sample.t):
            recent.clear()
        elif sample.t < recent[-1][0] + 0.09:
            return 0.0
        recent.append((sample.t, -_SCALE_HEIGHT * math.log(sample.pressure)))
        while len(recent) > 6 and recent[1][0] < sample.t - _SPAN:
            recent.popleft()
        if len(recent) < 6 or sample.t - recent[0][0] < _SPAN / 2:
            return 0.0
        lag, rows = max(len(recent) // 5, 1), list(recent)
        rate = median((high - low) / (end - start) for (start, low), (end, high) in zip(rows, rows[lag:], strict=False))
        return rate * (sample.t - recent[-2][0]) * (abs(rate) > _SLOWEST)
