"""The transform from the map, as REP 105 has it, and never where it would break the tree."""

from __future__ import annotations

import math

from geometry_msgs.msg import Transform, TransformStamped

from csiloc_ros.errors import CsilocError
from csiloc_ros.formats.tf.poses import Pose
from csiloc_ros.measurements import Estimate, Odometry
from csiloc_ros.nodes.support import geometry, topics
from csiloc_ros.nodes.support.base import CsilocNode
from csiloc_ros.nodes.support.health import Report
from csiloc_ros.nodes.support.parameters import TrackerParameters
from csiloc_ros.nodes.support.robot.frames import Frames

_PERIOD = 0.05  # s


class Broadcaster:
    """Repeated and post-dated, or Nav2 would have to extrapolate between scans."""

    def __init__(self, node: CsilocNode, frames: Frames, options: TrackerParameters) -> None:
        self._node, self._frames, self._options = node, frames, options
        self._correction: tuple[str, Transform] | None = None
        self._sent, self._conflict = -math.inf, ""
        self._transforms = node.advertise(topics.TF)
        node.create_timer(_PERIOD, self._broadcast)

    def stop(self) -> None:
        """Until the next pose."""
        self._correction = None

    def follow(self, pose: Estimate, odometry: Odometry | None) -> None:
        """The base's newest pose, and the odometry of then."""
        if root := self._frames.root(pose.t):
            child, base = root
        elif odometry:
            child, base = self._frames.odom_frame, Pose.of(odometry.x, odometry.y, odometry.yaw)
        else:
            child, base = self._options.base_frame_id, Pose()
        if base:
            self._correction = child, geometry.odometry_origin(pose, base)

    def diagnose(self, report: Report) -> None:
        report.errors += [self._conflict] * bool(self._conflict)

    def _broadcast(self) -> None:
        if not self._correction:
            return
        (child, transform), node = self._correction, self._node
        root = self._frames.root(0.0)
        has_topic = node.count_publishers(node.resolve_topic_name(topics.ODOM.name))
        if (root and root[0] != child) or (child == self._options.base_frame_id and has_topic):
            return  # it has got a parent since, or is about to
        try:
            self._frames.require_free(child)
        except CsilocError as error:
            self._conflict = f"no transform is published: {error}"
            return
        now, tolerance, shift = node.now(), self._options.transform_tolerance, transform.translation
        # The first is dated back as well, or every lookup would fail until its stamp was due.
        stamps = [now + tolerance] if abs(now - self._sent) <= tolerance else [max(now - tolerance, 0), now + tolerance]
        headers = [geometry.to_header(t, self._frames.map) for t in dict.fromkeys(stamps)]
        for header in headers:
            self._frames.note_sent(geometry.from_stamp(header.stamp), (shift.x, shift.y, 0))
        dated = [TransformStamped(header=each, child_frame_id=child, transform=transform) for each in headers]
        self._transforms.publish(topics.TF.type(transforms=dated))
        self._sent, self._conflict = now, ""
