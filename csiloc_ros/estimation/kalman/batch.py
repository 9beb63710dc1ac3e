"""Ranges are cheaper by the batch, so they wait for as long as the receiver's motion can be foreseen."""

from __future__ import annotations

import math

from csiloc_ros.measurements import Range

_MOST = 256  # ranges
_LAG = 0.25  # share of the time that can be foreseen


class Batch:
    def __init__(self, longest: float) -> None:
        self.held: list[Range] = []
        self._longest, self._due, self._stamp = longest, -math.inf, -math.inf
        self._is_ripe, self._siblings, self._usual_siblings = False, 0, 1  # siblings share a stamp

    def hold(self, measured: Range) -> bool:
        """Whether to use the batch at once, since this is likely its last range."""
        if measured.t != self._stamp:
            self._is_ripe = measured.t + (measured.t - self._stamp) / 2 > self._due  # the next would come too late
            self._stamp, self._usual_siblings, self._siblings = measured.t, self._siblings, 0
        self._siblings += 1
        self.held.append(measured)
        return (self._is_ripe and self._siblings == self._usual_siblings) or len(self.held) >= _MOST

    def is_complete(self, t: float) -> bool:
        return (self._is_ripe or t > self._due) and t > self._stamp and bool(self.held)

    def release(self, foreseeable: float) -> list[Range]:
        held, self.held = self.held, []
        self._due = self._stamp + min(self._longest, _LAG * foreseeable)
        return held
