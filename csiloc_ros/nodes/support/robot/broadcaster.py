"""The transform from the map, as REP 105 has it, and never where it would break the tree."""

from __future__ import annotations

import math

from geometry_msgs.msg import TransformStamped

from csiloc_ros.errors import CsilocError
from csiloc_ros.formats.tf.poses import Pose
from csiloc_ros.measurements import Estimate, Odometry
from csiloc_ros.nodes.support import geometry, topics
from csiloc_ros.nodes.support.base import CsilocNode
from csiloc_ros.nodes.support.health import Report
from csiloc_ros.nodes.support.parameters import TrackerParameters
from csiloc_ros.nodes.support.robot.frames import Frames

_PERIOD = 0.05  # s
_EASES = 0.5  # s over which a small correction is made
_SMALL = 0.5, 0.3  # m and rad


class Broadcaster:
    """Repeated and post-dated, or Nav2 would have to extrapolate between scans."""

    def __init__(self, node: CsilocNode, frames: Frames, options: TrackerParameters) -> None:
        self._node, self._frames, self._options = node, frames, options
        self._correction: tuple[str, Pose] | None = None
        self._followed = -math.inf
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
        if not base:
            return
        wanted, base = Pose.of(pose.x, pose.y, pose.yaw), Pose.of(base.x, base.y, base.yaw)
        if self._options.steer and (root or odometry) and self._correction and self._correction[0] == child:
            miss = (shown := self._correction[1].then(base)).inverse().then(wanted)
            if abs(miss.position) < _SMALL[0] and abs(miss.yaw) < _SMALL[1]:
                wanted = shown.towards(wanted, -math.expm1(-abs(pose.t - self._followed) / _EASES))
        self._correction, self._followed = (child, wanted.then(base.inverse())), pose.t

    def diagnose(self, report: Report) -> None:
        report.errors += [self._conflict] * bool(self._conflict)

    def _broadcast(self) -> None:
        if not self._correction:
            return
        child, transform, node = self._correction[0], geometry.to_transform(self._correction[1]), self._node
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
