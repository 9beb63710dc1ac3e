"""Where the surveyor was at a given time: by a pose topic, or by clicks. Importable without ROS."""

from __future__ import annotations

import bisect
import math

from csiloc_ros.formats.tf.poses import MEMORY, History, Pose

_LONGEST_RECKONING = 2.0  # m of odometry without a new pose, after which the localizer must have failed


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
