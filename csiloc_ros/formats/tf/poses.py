"""Rigid transforms, and their history. In plain floats: a node composes hundreds a second, one at a time."""

from __future__ import annotations

import bisect
import math
from typing import NamedTuple

from csiloc_ros.messages import yaw_of

MEMORY = 60.0  # s of poses that are kept
LONGEST_GAP = 5.0  # s between two poses to interpolate over
_CLOSE = 0.5  # m; poses this near each other may be any time apart


class Pose(NamedTuple):
    """A translation and a unit quaternion."""

    x: float = 0.0
    y: float = 0.0
    z: float = 0.0
    qx: float = 0.0
    qy: float = 0.0
    qz: float = 0.0
    qw: float = 1.0

    @classmethod
    def of(cls, x: float, y: float, yaw: float = 0.0) -> Pose:
        return cls(x, y, qz=math.sin(yaw / 2), qw=math.cos(yaw / 2))

    @property
    def position(self) -> complex:
        """In the plane, as x + iy."""
        return complex(self.x, self.y)

    @property
    def rotation(self) -> tuple[float, float, float, float]:
        return self[3:]

    @property
    def yaw(self) -> float:
        return yaw_of(*self.rotation)

    def then(self, child: Pose) -> Pose:
        (a, b, c, w), (x, y, z, i, j, k, r) = self.rotation, child
        u, v, s = 2 * (b * z - c * y), 2 * (c * x - a * z), 2 * (a * y - b * x)
        return Pose(
            self.x + x + w * u + b * s - c * v,
            self.y + y + w * v + c * u - a * s,
            self.z + z + w * s + a * v - b * u,
            w * i + a * r + b * k - c * j,
            w * j + b * r + c * i - a * k,
            w * k + c * r + a * j - b * i,
            w * r - a * i - b * j - c * k,
        )

    def inverse(self) -> Pose:
        return Pose(0, 0, 0, -self.qx, -self.qy, -self.qz, self.qw).then(Pose(-self.x, -self.y, -self.z))

    def towards(self, other: Pose, share: float) -> Pose:
        """On a straight line, and turning steadily the short way round (slerp)."""
        cos = sum(a * b for a, b in zip(self.rotation, other.rotation, strict=True))
        angle = math.acos(min(abs(cos), 1.0))
        ours, theirs = (math.sin(each * angle) / math.sin(angle) if angle else each for each in (1 - share, share))
        shift = (a + share * (b - a) for a, b in zip(self[:3], other[:3], strict=True))
        turn = (ours * a + math.copysign(theirs, cos) * b for a, b in zip(self.rotation, other.rotation, strict=True))
        return Pose(*shift, *turn)


class History:
    def __init__(self, longest_gap: float = LONGEST_GAP, memory: float = MEMORY) -> None:
        self.stamps: list[float] = []
        self.poses: list[Pose] = []
        self._longest_gap, self._memory = longest_gap, memory

    def add(self, t: float, pose: Pose) -> None:
        """A stamp that goes back voids the poses after it, as when a recording starts again."""
        later = bisect.bisect_left(self.stamps, t)
        first = max(bisect.bisect_left(self.stamps, t - self._memory) - 1, 0)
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
        return a.towards(b, (t - t0) / (t1 - t0))
