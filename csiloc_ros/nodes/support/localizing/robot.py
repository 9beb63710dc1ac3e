"""The tracker's dealings with TF: odometry and mounts in, and the map's transform out."""

from __future__ import annotations

import cmath
import math
import time
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from geometry_msgs.msg import TransformStamped
from scipy.spatial.transform import Rotation

from csiloc_ros.errors import CsilocError
from csiloc_ros.measurements import Estimate, Imu, Measurement, Odometry, Range
from csiloc_ros.nodes.support import geometry, topics
from csiloc_ros.nodes.support.health import Report
from csiloc_ros.nodes.support.localizing.frames import Frames, Link, upright
from csiloc_ros.nodes.support.localizing.localizer import Localizer
from csiloc_ros.nodes.support.parameters import TrackerParameters
from csiloc_ros.nodes.support.streams import RADIO
from csiloc_ros.nodes.support.surveying.whereabouts import Pose

_TOPIC_SILENT = 2.0  # s of wall time, after which TF takes over
_MOUNTS_PERIOD = 1.0  # s


class Robot:
    def __init__(self, node: Localizer, options: TrackerParameters, broadcasts: bool) -> None:
        self._node, self._options = node, options
        self._frames = Frames(node.frame, options.odom_frame_id, options.base_frame_id)
        self._mounts: dict[str, tuple[np.ndarray, Rotation] | None] = {}
        self._antennas: dict[str, bool] = {}  # the radios' frames, and whether each is that of a tag
        self._named_odom, self._topic_heard, self._source, self._conflict = "", -math.inf, "none", ""
        self._correction: tuple[str, Any] | None = None
        self._transforms = node.advertise(topics.TF) if broadcasts else None
        node.subscribe(topics.TF, partial(self._on_transforms, False), topics.ANY_PUBLISHER)
        node.subscribe(topics.TF_STATIC, partial(self._on_transforms, True))
        node.every(_MOUNTS_PERIOD, self._mounts.clear)

    def note(self, batch: Sequence[Measurement], frame: str) -> Sequence[Measurement]:
        """The measurements of one message, as the tracker is to have them."""
        if not batch:
            return batch
        if isinstance(batch[0], Odometry):
            self._named_odom, self._topic_heard, self._source = frame, time.monotonic(), "topic"
        elif isinstance(batch[0], Imu):
            return [upright(batch[0], mount[1])] if (mount := self._mount(frame)) else batch
        elif isinstance(batch[0], RADIO):
            self._antennas[frame] = isinstance(batch[0], Range)
        return batch

    @property
    def tags(self) -> str:
        """As the setting, if there are several and TF knows them all."""
        mounts = {frame: self._mount(frame) for frame, is_tag in sorted(self._antennas.items()) if is_tag}
        places = [f"{frame}:{','.join(map(str, mount[0].round(3)))}" for frame, mount in mounts.items() if mount]
        return " ".join(places) if len(places) == len(mounts) > 1 else ""

    @property
    def antenna(self) -> complex:
        """On the base. Ranges are sharpest, so theirs counts first."""
        frames = [frame for frame, is_tag in self._antennas.items() if is_tag] or list(self._antennas)
        mount = self._mount(frames[0]) if frames and not self._node.settings.tags else None
        return complex(*mount[0][:2]) if mount else 0j

    def moved(self, pose: Estimate, offset: complex) -> Estimate:
        """To another point of the robot, as far as the heading is known."""
        if not offset:
            return pose
        known = math.exp(-pose.yaw_variance / 2)
        shift, doubt = offset * cmath.rect(known, pose.yaw), abs(offset) ** 2 * (1 - known**2) / 2
        return replace(
            pose, x=pose.x + shift.real, y=pose.y + shift.imag, covariance=pose.covariance + doubt * np.eye(2)
        )

    def correct(self, pose: Estimate | None, odometry: Odometry | None) -> None:
        """Work out the transform from the map, for the base's newest pose and the odometry of then."""
        if pose is None:
            self._correction = None
        elif root := self._frames.root(pose.t):
            if base := root[1]:
                self._correction = root[0], geometry.odometry_origin(pose, base)
        elif odometry:
            base = Pose.of(odometry.x, odometry.y, odometry.yaw)
            self._correction = self._frames.odom_frame(self._named_odom), geometry.odometry_origin(pose, base)
        else:
            self._correction = self._options.base_frame_id, geometry.odometry_origin(pose, Pose(0))

    def broadcast(self) -> None:
        """Repeated and post-dated, or Nav2 would have to extrapolate between scans."""
        if not self._correction or not self._transforms:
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
        header, self._conflict = geometry.to_header(node.now() + self._options.transform_tolerance, node.frame), ""
        self._frames.note_sent(geometry.from_stamp(header.stamp), (transform.translation.x, transform.translation.y, 0))
        message = TransformStamped(header=header, child_frame_id=child, transform=transform)
        self._transforms.publish(topics.TF.type(transforms=[message]))

    def diagnose(self, report: Report) -> None:
        report.values["odometry from"] = self._source
        report.errors += [self._conflict] * bool(self._conflict)

    def _mount(self, frame: str) -> tuple[np.ndarray, Rotation] | None:
        if frame not in self._mounts:
            self._mounts[frame] = self._frames.mount(frame)
        return self._mounts[frame]

    def _on_transforms(self, is_static: bool, message: Any) -> None:
        for each in message.transforms:
            shift, turn = each.transform.translation, each.transform.rotation
            link = Link(each.header.frame_id, (shift.x, shift.y, shift.z), (turn.x, turn.y, turn.z, turn.w), is_static)
            if not math.isfinite(sum(link.translation + link.rotation)) or not any(link.rotation):
                self._node.count_dropped("transforms", f"that of {each.child_frame_id} is not valid")
                continue
            odometry = self._frames.add(each.child_frame_id, geometry.from_stamp(each.header.stamp), link)
            if odometry and time.monotonic() - self._topic_heard > _TOPIC_SILENT:
                self._source = "tf"
                self._node.health.count_message("odometry on tf")
                self._node.receive([odometry])
        if is_static:
            self._mounts.clear()
