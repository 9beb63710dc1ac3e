"""Poses in the plane, and a minute of them. Importable without ROS."""

from __future__ import annotations

import bisect
import cmath
from typing import NamedTuple

MEMORY = 60.0  # s of poses that are kept
LONGEST_GAP = 5.0  # s between two poses to interpolate over
_CLOSE = 0.5  # m; poses this near each other may be any time apart


class Pose(NamedTuple):
    """In the plane, with points as x + iy."""

    position: complex
    facing: complex = 1

    @classmethod
    def of(cls, x: float, y: float, yaw: float = 0.0) -> Pose:
        return cls(complex(x, y), cmath.rect(1, yaw))

    def then(self, child: Pose) -> Pose:
        return Pose(self.position + self.facing * child.position, self.facing * child.facing)

    def inverse(self) -> Pose:
        return Pose(-self.position / self.facing, 1 / self.facing)


class History:
    def __init__(self, longest_gap: float = LONGEST_GAP) -> None:
        self.stamps: list[float] = []
        self.poses: list[Pose] = []
        self._longest_gap = longest_gap

    def add(self, t: float, pose: Pose) -> None:
        """A stamp that goes back voids the poses after it, as when a recording starts again."""
        later = bisect.bisect_left(self.stamps, t)
        first = max(bisect.bisect_left(self.stamps, t - MEMORY) - 1, 0)
        for column in (self.stamps, self.poses):
            del column[later:], column[:first]
        self.stamps.append(t)
        self.poses.append(pose)

    def at(self, t: float, hold: float = 0.0) -> Pose | None:
        """Interpolated. The first and the last pose are good for `hold` seconds more."""
        if not self.stamps or not self.stamps[0] - hold <= t <= self.stamps[-1] + hold:
            return None
        after = bisect.bisect_left(self.stamps, t)
        if after in (0, len(self.stamps)) or self.stamps[after] == t:
            return self.poses[min(after, len(self.poses) - 1)]
        (t0, t1), (a, b) = self.stamps[after - 1 : after + 1], self.poses[after - 1 : after + 1]
        if t1 - t0 > self._longest_gap and abs(b.position - a.position) > _CLOSE:
            return None
        share = (t - t0) / (t1 - t0)
        return Pose(a.position + share * (b.position - a.position), a.facing * (b.facing / a.facing) ** share)
