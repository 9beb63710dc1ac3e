"""The dead-reckoned path, in a frame of its own. Points are complex numbers x + iy."""

from __future__ import annotations

from bisect import bisect_left
from collections import deque
from operator import sub
from typing import NamedTuple

MEMORY = 30.0  # s that are kept, for measurements that describe the past
LONGEST_MOVE = 60.0  # s; a longer silence adds no more noise
_MOST_WAYPOINTS = 20_000


class Move(NamedTuple):
    duration: float
    shift: complex
    swing: complex  # of a point one metre ahead of the path, relative to it
    length: float  # m along the way
    turning: float  # rad, summed without sign
    rest: float = 0.0  # s of the duration for which the receiver is known to have rested
    unseen: float = 0.0  # m²: the variance, along each axis, of motion that was neither measured nor foreseeable
    briskness: float = 0.0  # m²/s: the square of the robot's usual speed, summed over the duration

    @property
    def busy(self) -> float:
        return min(max(self.duration - self.rest, 0.0), LONGEST_MOVE)


class Waypoint(NamedTuple):
    t: float
    point: complex = 0j
    facing: complex = 1 + 0j
    length: float = 0.0
    turning: float = 0.0
    rest: float = 0.0
    unseen: float = 0.0
    briskness: float = 0.0

    def since(self, other: Waypoint) -> Move:
        return Move._make(map(sub, self, other))

    def after(self, move: Move, share: float = 1.0) -> Waypoint:
        return Waypoint(*(ours + share * change for ours, change in zip(self, move, strict=True)))  # type: ignore[arg-type]


class Path:
    def __init__(self, t: float) -> None:
        self._waypoints = deque([Waypoint(t)], _MOST_WAYPOINTS)

    @property
    def end(self) -> Waypoint:
        return self._waypoints[-1]

    def extend(self, waypoint: Waypoint) -> None:
        self._waypoints.append(waypoint)
        while len(self._waypoints) > 2 and self._waypoints[1].t < waypoint.t - MEMORY:
            self._waypoints.popleft()

    def at(self, t: float) -> Waypoint:
        """Interpolated; the ends are held."""
        if t >= self.end.t:
            return self.end
        if not (later := bisect_left(self._waypoints, t, key=lambda waypoint: waypoint.t)):
            return self._waypoints[0]
        before, after = self._waypoints[later - 1], self._waypoints[later]
        return before.after(after.since(before), (t - before.t) / (after.t - before.t))
