"""Telling a sender that is late from one whose clock is wrong."""

from __future__ import annotations

import math
from dataclasses import dataclass

_PLAUSIBLE = 5.0  # s by which a network may delay every message
_MEMORY = 10.0  # s


@dataclass
class SenderClock:
    """The least delay of late is the clock's offset plus the network's own.

    Unlike a device on a cable, a sender is believed where that could be a delay: its readings are then that old.
    """

    _since: float = -math.inf
    _least: float = math.inf
    _least_before: float = math.inf  # however long ago, so that a backlog after an outage is not taken for news

    def shift(self, stamp: float, now: float) -> float:
        """What to add to the stamps of a message that arrives `now`, and whose newest is `stamp`."""
        if abs(now - self._since) > _MEMORY:
            self._since, self._least, self._least_before = now, math.inf, self._least
        self._least = min(self._least, now - stamp)
        return 0.0 if 0 <= self.behind <= _PLAUSIBLE else self.behind

    @property
    def behind(self) -> float:
        return min(self._least, self._least_before)

    @property
    def is_wrong(self) -> bool:
        return abs(self.behind) > _PLAUSIBLE
