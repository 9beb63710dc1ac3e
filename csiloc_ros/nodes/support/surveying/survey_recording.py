"""Radio measurements with the places where they were taken."""

from __future__ import annotations

import math
import time
from collections import deque
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from csiloc_ros.errors import CsilocError
from csiloc_ros.measurements import Odometry, Range, Scan
from csiloc_ros.nodes.support import topics
from csiloc_ros.nodes.support.base import CsilocNode
from csiloc_ros.nodes.support.drawing import heat_map
from csiloc_ros.nodes.support.geometry import (
    from_stamp,
    from_transform,
    require_finite,
    require_frame,
    to_estimate,
)
from csiloc_ros.nodes.support.health import Report
from csiloc_ros.nodes.support.layers import Layers
from csiloc_ros.nodes.support.parameters import SurveyParameters
from csiloc_ros.nodes.support.robot.frames import Frames
from csiloc_ros.nodes.support.robot.poses import Pose
from csiloc_ros.nodes.support.robot.sensors import Sensors
from csiloc_ros.nodes.support.streams import RADIO, subscribe_to_measurements
from csiloc_ros.nodes.support.surveying.folder import CELL, Reading, SurveyFolder
from csiloc_ros.nodes.support.surveying.whereabouts import Spots, TopicPoses, Transforms, Waypoints
from csiloc_ros.signals.freshness import select

# A kill loses the sum of these two, and the time that writing takes.
_WAIT_FOR_POSE = 0.4  # s
_SAVING_PERIOD = 0.25  # s
_PROGRESS_PERIOD = 5.0  # s
_CLOCKS_DIFFER = 5.0  # s; between spots readings are of no use, but those this far from now never will be
_ENOUGH = 10  # s of readings in a square that give it the last colour


class SurveyRecording:
    def __init__(self, node: CsilocNode, options: SurveyParameters) -> None:
        self._node, self._options = node, options
        self._folder = SurveyFolder(options.output, options.floor, options.device)
        self._waiting: deque[tuple[float, Reading]] = deque()  # with the time of arrival
        self._told, self._move_on_at = 0, math.inf
        self._layers = Layers(node, topics.COVERAGE)
        self._layers.show(topics.COVERAGE, self._draw_coverage)
        self._surveyor = self._follow_surveyor()
        subscribe_to_measurements(node, RADIO, options.reliable, self._on_readings)
        self._node.every(_SAVING_PERIOD, self._save)
        self._node.every(_PROGRESS_PERIOD, self._tell_progress)
        self._node.get_logger().info(f"recording into {self._folder.path}, which covers {self._area:g} m² so far")

    def _follow_surveyor(self) -> Transforms | TopicPoses | Spots | Waypoints:
        options = self._options
        if options.poses == "tf":
            tree = Transforms(options.global_frame_id, options.base_frame_id)
            self._node.subscribe(topics.TF, partial(self._on_transforms, tree, False), topics.ANY_PUBLISHER)
            self._node.subscribe(topics.TF_STATIC, partial(self._on_transforms, tree, True))
            return tree
        if options.poses == "topic":
            poses = TopicPoses()
            self._node.subscribe(self._pose_topic, partial(self._on_pose, poses), topics.ANY_PUBLISHER)
            frames, receive = Frames(options.global_frame_id, "odom", options.base_frame_id), partial(_reckon, poses)
            sensors = Sensors(self._node, frames, receive)
            subscribe_to_measurements(self._node, [Odometry], False, receive, sensors.prepared)
            return poses
        clicks = Spots(options.dwell) if options.poses == "spots" else Waypoints()
        self._node.subscribe(topics.CLICKED_POINT, partial(self._on_click, clicks))
        return clicks

    @property
    def _pose_topic(self) -> topics.Topic:
        return topics.AMCL_POSE._replace(name=self._options.pose_topic)

    def _on_transforms(self, tree: Transforms, static: bool, message: Any) -> None:
        for each in message.transforms:
            pose = Pose.of(*from_transform(each.transform))
            tree.add(each.header.frame_id, each.child_frame_id, from_stamp(each.header.stamp), pose, static)

    def _on_pose(self, poses: TopicPoses, message: Any) -> None:
        require_frame(message.header, self._options.global_frame_id)
        estimate = to_estimate(message)
        if (sigma := math.sqrt(np.linalg.eigvalsh(estimate.covariance)[-1])) > self._options.max_pose_sigma:
            poses.forget()
            raise CsilocError(f"it is only sure to {sigma:.1f} m, which is over max_pose_sigma")
        poses.add(estimate.t, Pose.of(estimate.x, estimate.y, estimate.yaw))

    def _on_click(self, clicks: Spots | Waypoints, message: Any) -> None:
        """It means "now", whatever its stamp: RViz may be on another machine's clock."""
        require_frame(message.header, self._options.global_frame_id)
        x, y = message.point.x, message.point.y
        require_finite("the point", x, y)
        clicks.add(self._node.now(), Pose.of(x, y))
        advice = "walk to the next corner"
        if isinstance(clicks, Spots):
            advice, self._move_on_at = (
                f"stand still for {self._options.dwell:g} s",
                self._node.now() + self._options.dwell,
            )
        self._node.get_logger().info(f"at ({x:.2f}, {y:.2f}): {advice}")

    def _on_readings(self, readings: Sequence[Any]) -> None:
        self._waiting.extend((time.monotonic(), reading) for reading in readings)

    def _save(self, wait: float = _WAIT_FOR_POSE) -> None:
        surveyor, due = self._surveyor, time.monotonic() - wait
        if isinstance(surveyor, TopicPoses) and not self._node.count_publishers(
            self._node.resolve_topic_name(self._pose_topic.name)
        ):
            surveyor.expire()
        while self._waiting and self._waiting[0][0] <= due:
            if isinstance(surveyor, Waypoints) and surveyor.is_open(self._waiting[0][1].t, self._node.now()):
                break
            self._place(self._waiting.popleft()[1])
        if self._folder.save():
            self._layers.show(topics.COVERAGE, self._draw_coverage)
        if self._node.now() >= self._move_on_at:
            self._move_on_at = math.inf
            self._node.get_logger().info("done here: go to the next spot")

    def _place(self, reading: Reading) -> None:
        surveyor = self._surveyor
        if (pose := surveyor.at(reading.t)) is None:
            if not isinstance(surveyor, Spots) or abs(reading.t - self._node.now()) > _CLOCKS_DIFFER:
                self._node.count_dropped("readings without a place", self._why_unplaced(reading))
        elif isinstance(reading, Range) and reading.reference:
            self._node.count_dropped("differences of arrival times", "a survey cannot use them")
        elif isinstance(reading, Scan):
            stood = surveyor.time_stood(reading.t) if isinstance(surveyor, Spots) else math.inf
            if (usable := (reading.age <= stood) & (reading.rssi < 0)).any():  # older entries are of the last spot
                self._folder.add(select(reading, usable), pose.position)
        else:
            self._folder.add(reading, pose.position)

    def _why_unplaced(self, reading: Reading) -> str:
        options = self._options
        wanted = {
            "tf": f"transform from {options.global_frame_id} to {options.base_frame_id}",
            "topic": f"pose on {options.pose_topic}",
        }.get(options.poses, f"click on {topics.CLICKED_POINT.name}")
        return f"no {wanted} fits their stamp, which is {reading.t - self._node.now():+.1f} s from this node's clock"

    @property
    def _area(self) -> float:
        return len(self._folder.coverage) * CELL**2

    def _draw_coverage(self) -> Any:
        squares, seconds = np.reshape(list(self._folder.coverage), (-1, 2)), list(self._folder.coverage.values())
        header = self._node.header(self._options.global_frame_id)
        return heat_map((squares + 0.5) * CELL, np.array(seconds) / _ENOUGH, CELL, header)

    def _tell_progress(self) -> None:
        if self._told != (saved := self._folder.saved.total()):
            self._told = saved
            self._node.get_logger().info(f"{saved} readings saved; the survey covers {self._area:g} m²")

    def diagnose(self, report: Report) -> None:
        report.values |= {f"saved {kind}": count for kind, count in self._folder.saved.items()}
        report.values["covered (m²)"] = self._area

    def close(self) -> None:
        self._save(wait=0.0)
        if self._waiting:
            self._node.count_dropped("readings after the last click", "their leg was not ended", len(self._waiting))
        self._tell_progress()


def _reckon(poses: TopicPoses, odometry: Sequence[Any]) -> None:
    for each in odometry:
        poses.odometry.add(each.t, Pose.of(each.x, each.y, each.yaw))
