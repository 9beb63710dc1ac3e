"""A device's stamps on another clock."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

_MEMORY = 5.0  # s, in which a crystal drifts by less than a millisecond
_LONGEST_DELAY = 1.0  # s; beyond it, one of the clocks has jumped


class ClockMap:
    """Nothing arrives before it was stamped, so the shortest delay of late is the best guess of the clocks' offset.

    That keeps the device's own spacing of packets, which buffers would blur.
    """

    def __init__(self) -> None:
        self._offsets: deque[tuple[float, float]] = deque()  # when, and how much
        self._latest = 0.0

    def stamps(self, device: np.ndarray, now: float) -> np.ndarray:
        """For all that has arrived since the last call. They never pass `now`, and go back only if it does."""
        offset = now - device[-1]
        if now < self._latest:
            self._latest = 0.0
        if offset - self._least() > _LONGEST_DELAY:
            self._offsets.clear()
        self._offsets.append((now, offset))
        while abs(now - self._offsets[0][0]) > _MEMORY or len(self._offsets) > 1000:  # a paused clock ages nothing
            self._offsets.popleft()
        stamps = np.maximum.accumulate(np.clip(device + self._least(), self._latest, now))
        self._latest = float(stamps[-1])
        return stamps

    def _least(self) -> float:
        return min((offset for _, offset in self._offsets), default=math.inf)
