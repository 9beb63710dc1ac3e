"""How far a busy node has fallen behind its input. Importable without ROS."""

from __future__ import annotations

import math
import time
from collections.abc import Callable

LONGEST_LAG = 2.0  # s; a pose that is later than this is of little use to a moving robot
_IDLE = 0.005  # s; with messages queued, a node is woken sooner


class Lag:
    """The wall time since the node was last idle, less the time that the stamps have covered meanwhile.

    Only differences count, so the stamps may be on any clock, and a recording that is played fast never lags.
    """

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._latest: tuple[float, float, float] | None = None  # wall time, stamp and lag
        self._resting_since = math.inf

    @property
    def latest(self) -> float:
        return self._latest[2] if self._latest else 0.0

    def at(self, t: float) -> float:
        """In seconds, as work begins on the next measurement."""
        now = self._clock()
        then, before, lag = self._latest or (now, t, 0.0)
        lag = max(lag + (now - then) - max(t - before, 0.0), 0.0)
        self._latest = now, t, lag
        return lag

    def rest(self) -> None:
        self._resting_since = self._clock()

    def wake(self) -> None:
        if self._clock() - self._resting_since > _IDLE:
            self._latest = None
        self._resting_since = math.inf
