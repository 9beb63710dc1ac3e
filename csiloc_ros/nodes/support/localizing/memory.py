"""What a robot keeps while it is off: the calibration of its wheels, and its last pose. Importable without ROS."""

from __future__ import annotations

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from csiloc_ros.estimation.tracker import DefaultTracker
from csiloc_ros.estimation.tracking import Tracker
from csiloc_ros.formats.tables.estimates import read_estimates, write_estimates
from csiloc_ros.formats.wheels import keep_wheels, recall_wheels
from csiloc_ros.measurements import Estimate

_WITHIN = 0.3, 0.15  # m and rad, of a pose that was kept
_SAME = 0.1  # m or rad, within which it is not written again


class Memory:
    """Each is a file's name, or empty."""

    def __init__(self, wheels: str, last_pose: str) -> None:
        self._wheels, self._last_pose = wheels, last_pose
        self._kept = (math.inf, math.inf, math.inf)

    def recall(self, tracker: Tracker, with_pose: bool) -> None:
        if self._wheels:
            recall_wheels(self._wheels, tracker)
        if with_pose and self._last_pose and Path(self._last_pose).exists() and isinstance(tracker, DefaultTracker):
            for pose in read_estimates(self._last_pose)[-1:]:
                covariance = np.nan_to_num(pose.covariance) + _WITHIN[0] ** 2 * np.eye(2)
                tracker.guess(replace(pose, covariance=covariance, yaw_variance=_WITHIN[1] ** 2))

    def keep_wheels(self, tracker: Tracker) -> None:
        if self._wheels:
            keep_wheels(self._wheels, tracker)

    def keep_pose(self, pose: Estimate) -> None:
        if self._last_pose and math.dist(self._kept, now := (pose.x, pose.y, pose.yaw)) > _SAME:
            write_estimates(self._last_pose, [pose])
            self._kept = now
