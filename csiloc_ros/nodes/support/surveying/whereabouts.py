"""Where the surveyor was at a given time: by /tf, by a pose topic, or by clicks. Importable without ROS."""

from __future__ import annotations

import bisect
import math

from csiloc_ros.nodes.support.robot.poses import LONGEST_GAP, MEMORY, History, Pose

_FRESH = 0.5  # s for which a moving link stays good, unless it is map->odom
_LONGEST_RECKONING = 2.0  # m of odometry without a new pose, after which the localizer must have failed


class Transforms:
    """The chain from the map down to the antenna. Each link is taken to be level."""

    def __init__(self, map_frame: str, base_frame: str) -> None:
        self._map, self._base = map_frame.lstrip("/"), base_frame.lstrip("/")
        self._links: dict[str, tuple[str, History, float]] = {}  # by child: its parent, poses, and how long they hold

    def add(self, parent: str, child: str, t: float, pose: Pose, static: bool = False) -> None:
        parent, child = parent.lstrip("/"), child.lstrip("/")
        if static or child not in self._links or self._links[child][0] != parent:
            correction = parent == self._map and child != self._base
            self._links[child] = parent, History(), math.inf if static else LONGEST_GAP if correction else _FRESH
        self._links[child][1].add(t, pose)

    def at(self, t: float) -> Pose | None:
        frame, pose = self._base, Pose(0)
        for _ in self._links:  # frames may form a circle
            if frame == self._map or frame not in self._links:
                break
            frame, history, hold = self._links[frame]
            if (link := history.at(t, hold)) is None:
                return None
            pose = link.then(pose)
        return pose if frame == self._map else None


class TopicPoses:
    """AMCL and SLAM publish only after some motion, so their last pose holds, carried on by any odometry."""

    def __init__(self) -> None:
        self.odometry = History()
        self.forget()

    def forget(self) -> None:
        self._poses = History()
        self._odometry_then: Pose | None = None
        self._holds = True

    def expire(self) -> None:
        """The publisher is gone, so its silence no longer means a standstill."""
        self._holds = False

    def add(self, t: float, pose: Pose) -> None:
        self._poses.add(t, pose)
        self._odometry_then, self._holds = None, True

    def at(self, t: float) -> Pose | None:
        if not self._holds or not self._poses.stamps or t <= self._poses.stamps[-1]:
            return self._poses.at(t)
        self._odometry_then = self._odometry_then or self.odometry.at(self._poses.stamps[-1], math.inf)
        if self._odometry_then is None or (odometry := self.odometry.at(t, math.inf)) is None:
            return self._poses.poses[-1]
        move = self._odometry_then.inverse().then(odometry)
        return self._poses.poses[-1].then(move) if abs(move.position) <= _LONGEST_RECKONING else None


class Spots:
    """Someone stands where they clicked, for `dwell` seconds or until the next click."""

    def __init__(self, dwell: float) -> None:
        self._clicks, self._dwell = History(), dwell

    def add(self, t: float, pose: Pose) -> None:
        self._clicks.add(t, pose)

    def at(self, t: float) -> Pose | None:
        stood = self.time_stood(t)
        return self._clicks.poses[self._click_before(t)] if 0 <= stood <= self._dwell else None

    def time_stood(self, t: float) -> float:
        click = self._click_before(t)
        return t - self._clicks.stamps[click] if click >= 0 else -math.inf

    def _click_before(self, t: float) -> int:
        return bisect.bisect_right(self._clicks.stamps, t) - 1


class Waypoints(History):
    """Someone walks straight and steadily from each click to the next."""

    def __init__(self) -> None:
        super().__init__(longest_gap=MEMORY)

    def is_open(self, t: float, now: float) -> bool:
        """Whether `t` is on the leg that the next click will end."""
        return bool(self.stamps) and t > self.stamps[-1] and max(t, now) - self.stamps[-1] <= MEMORY
