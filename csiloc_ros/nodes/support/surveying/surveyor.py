"""Gives radio measurements the places where they were taken, and shows how far the survey has got."""

from __future__ import annotations

import cmath
import math
import time
from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np

from csiloc_ros.errors import CsilocError
from csiloc_ros.formats.tf.poses import Pose
from csiloc_ros.measurements import Measurement, Odometry, Range, Scan
from csiloc_ros.nodes.support import topics
from csiloc_ros.nodes.support.base import CsilocNode
from csiloc_ros.nodes.support.drawing import heat_map
from csiloc_ros.nodes.support.geometry import require_frame, to_estimate
from csiloc_ros.nodes.support.layers import Layers
from csiloc_ros.nodes.support.parameters import SurveyParameters
from csiloc_ros.nodes.support.robot.frames import Frames
from csiloc_ros.nodes.support.surveying.coverage import CELL, Coverage
from csiloc_ros.nodes.support.surveying.folder import Folder
from csiloc_ros.nodes.support.surveying.whereabouts import Spots, TopicPoses, Waypoints
from csiloc_ros.signals.freshness import select

_WAIT_FOR_POSE = 0.4  # s; a kill loses this, and the time until the next saving
_PROGRESS_PERIOD = 5.0  # s
_CLOCKS_DIFFER = 5.0  # s; between spots readings are of no use, but those this far from now never will be
_ENOUGH = 10  # s of readings in a square that give it the last colour


class Surveyor:
    def __init__(self, node: CsilocNode, options: SurveyParameters, frames: Frames, folder: Folder) -> None:
        self._node, self._options, self._frames, self._folder = node, options, frames, folder
        self._waiting: deque[tuple[float, Measurement, str]] = deque()  # with the time of arrival, and the frame
        self._told, self._move_on_at = 0, math.inf
        self.coverage = Coverage(folder.path, options.floor)
        self._layers = Layers(node, topics.COVERAGE)
        self.show()
        ways = {"tf": frames, "topic": TopicPoses(), "spots": Spots(options.dwell), "walk": Waypoints()}
        self._poses: Any = ways[options.poses]
        if isinstance(self._poses, TopicPoses):
            node.subscribe(topics.AMCL_POSE._replace(name=options.pose_topic), self._on_pose, topics.ANY_PUBLISHER)
        node.every(_PROGRESS_PERIOD, self.tell_progress)

    def receive(self, batch: Sequence[Measurement], frame: str) -> None:
        for each in batch:
            if not isinstance(each, Odometry):
                self._waiting.append((time.monotonic(), each, frame))
            elif isinstance(self._poses, TopicPoses):
                self._poses.odometry.add(each.t, Pose.of(each.x, each.y, each.yaw))

    def click(self, x: float, y: float) -> None:
        now, dwell = self._node.now(), self._options.dwell
        self._poses.add(now, Pose.of(x, y))
        advice = "walk to the next corner"
        if isinstance(self._poses, Spots):
            advice, self._move_on_at = f"stand still for {dwell:g} s", now + dwell
        self._node.get_logger().info(f"at ({x:.2f}, {y:.2f}): {advice}")

    def place(self, is_last: bool) -> None:
        """Put the readings that have waited for their pose into the folder."""
        node, poses, due = self._node, self._poses, math.inf if is_last else time.monotonic() - _WAIT_FOR_POSE
        if isinstance(poses, TopicPoses) and not node.count_publishers(
            node.resolve_topic_name(self._options.pose_topic)
        ):
            poses.expire()
        while self._waiting and self._waiting[0][0] <= due:
            if isinstance(poses, Waypoints) and poses.is_open(self._waiting[0][1].t, node.now()):
                break
            self._place(*self._waiting.popleft()[1:])
        if is_last and self._waiting:
            node.count_dropped("readings after the last click", "their leg was not ended", len(self._waiting))
        if node.now() >= self._move_on_at:
            self._move_on_at = math.inf
            node.get_logger().info("done here: go to the next spot")

    def show(self) -> None:
        self._layers.show(topics.COVERAGE, self._draw_coverage)

    def tell_progress(self) -> None:
        if self._told != (saved := self._folder.saved.total()):
            self._told = saved
            self._node.get_logger().info(f"{saved} readings saved; the survey covers {self.coverage.area:g} m²")

    def _on_pose(self, message: Any) -> None:
        require_frame(message.header, self._options.global_frame_id)
        estimate = to_estimate(message)
        if (sigma := math.sqrt(np.linalg.eigvalsh(estimate.covariance)[-1])) > self._options.max_pose_sigma:
            self._poses.forget()
            raise CsilocError(f"it is only sure to {sigma:.1f} m, which is over max_pose_sigma")
        self._poses.add(estimate.t, Pose.of(estimate.x, estimate.y, estimate.yaw))

    def _place(self, reading: Measurement, frame: str) -> None:
        poses = self._poses
        if (pose := poses.at(reading.t)) is None:
            if not isinstance(poses, Spots) or abs(reading.t - self._node.now()) > _CLOCKS_DIFFER:
                self._node.count_dropped("readings without a place", self._why_unplaced(reading))
            return
        if isinstance(reading, Range) and reading.reference:
            self._node.count_dropped("differences of arrival times", "a survey cannot use them")
            return
        if isinstance(reading, Scan):
            stood = poses.time_stood(reading.t) if isinstance(poses, Spots) else math.inf
            if not (usable := (reading.age <= stood) & (reading.rssi < 0)).any():  # older entries are of the last spot
                return
            reading = select(reading, usable)
        antenna = 0j if isinstance(poses, Spots | Waypoints) else self._frames.antenna(frame)  # a click has no heading
        place = pose.position + antenna * cmath.rect(1, pose.yaw)
        self._folder.add(reading, place)
        self.coverage.add(reading.t, place)

    def _why_unplaced(self, reading: Measurement) -> str:
        options = self._options
        wanted = {
            "tf": f"transform from {options.global_frame_id} to {options.base_frame_id}",
            "topic": f"pose on {options.pose_topic}",
        }.get(options.poses, f"click on {topics.CLICKED_POINT.name}")
        return f"no {wanted} fits their stamp, which is {reading.t - self._node.now():+.1f} s from this node's clock"

    def _draw_coverage(self) -> Any:
        squares, seconds = np.reshape(list(self.coverage.seconds), (-1, 2)), list(self.coverage.seconds.values())
        header = self._node.header(self._options.global_frame_id)
        return heat_map((squares + 0.5) * CELL, np.array(seconds) / _ENOUGH, CELL, header)
