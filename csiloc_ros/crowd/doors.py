"""The room that a target is said to be in, which changes only on good evidence."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

_ODDS = 3.0  # by which another room must be likelier
_DWELL = 2.0  # s for which that must have held


@dataclass
class Doors:
    """A Schmitt trigger: in a doorway the odds stay near 1, so the room stays what it was."""

    room: str = ""
    probability: float = 0.0
    _doubted_since: float = math.inf

    def update(self, t: float, chances: Mapping[str, float]) -> None:
        likeliest = max(chances, key=chances.__getitem__)
        is_doubted = chances[likeliest] > _ODDS * chances.get(self.room, 0.0)
        self._doubted_since = min(self._doubted_since, t) if is_doubted else math.inf
        if t - self._doubted_since >= _DWELL:
            self.room, self._doubted_since = likeliest, math.inf
        self.probability = chances.get(self.room, 0.0)
