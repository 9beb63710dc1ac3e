"""Odometry and the sensors' mounts, from TF."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from csiloc_ros.errors import CsilocError
from csiloc_ros.formats.tf.buffer import one_antenna, to_transform
from csiloc_ros.formats.tf.mounts import MOUNTED, as_mounted, as_tags
from csiloc_ros.formats.tf.poses import Pose
from csiloc_ros.measurements import RADIO, LaserScan, Measurement, Odometry, Range
from csiloc_ros.nodes.support import topics
from csiloc_ros.nodes.support.base import CsilocNode
from csiloc_ros.nodes.support.health import Report
from csiloc_ros.nodes.support.robot.frames import Frames

_TOPIC_SILENT = 2.0  # s of wall time, after which TF takes over


class Sensors:
    """`receive` gets the odometry of TF, for as long as `prepared` is shown none from a topic."""

    def __init__(self, node: CsilocNode, frames: Frames, receive: Callable[[Sequence[Odometry]], None]) -> None:
        self._node, self._frames, self._receive = node, frames, receive
        self._body = ""  # the frame that the odometry's messages describe
        self._antennas: dict[str, bool] = {}  # the radios' frames, and whether each is that of a tag
        self._topic_heard, self._source = -math.inf, "none"
        self._loose_laser = ""  # its frame
        node.subscribe(topics.TF, partial(self._on_transforms, False), topics.ANY_PUBLISHER)
        node.subscribe(topics.TF_STATIC, partial(self._on_transforms, True))

    def prepared(self, batch: Sequence[Measurement], message: Any) -> Sequence[Measurement]:
        """The measurements of one message, as they are to be used given its frame."""
        frame = message.header.frame_id
        if isinstance(batch[0], Odometry):
            self._frames.named_odom, self._body = frame, message.child_frame_id
            self._topic_heard, self._source = time.monotonic(), "topic"
        elif isinstance(batch[0], MOUNTED):
            mount = self._frames.mount(frame)
            if isinstance(batch[0], LaserScan):
                self._loose_laser = "" if mount else frame
            return [as_mounted(batch[0], mount)] if mount else batch
        elif isinstance(batch[0], RADIO):
            self._antennas[frame] = isinstance(batch[0], Range)
        return batch

    @property
    def tags(self) -> str:
        """As the setting, if there are several and TF knows them all."""
        return as_tags({frame: self._frames.mount(frame) for frame, is_tag in self._antennas.items() if is_tag})

    @property
    def antenna(self) -> complex:
        """On the base."""
        return one_antenna(self._antennas, lambda frame: (self._frames.mount(frame) or Pose()).position)

    @property
    def driven_antenna(self) -> complex:
        """On the frame that the odometry describes, which need not be the base."""
        return one_antenna(self._antennas, partial(self._frames.antenna, body=self._body))

    def diagnose(self, report: Report) -> None:
        report.values["odometry from"] = self._source
        if self._loose_laser:
            report.warnings.append(f"TF does not have {self._loose_laser} on the base; it is taken to be at its origin")

    def _on_transforms(self, is_static: bool, message: Any) -> None:
        for each in message.transforms:
            try:
                odometry = self._frames.add(to_transform(each, is_static))
            except CsilocError as error:
                self._node.count_dropped("transforms", str(error))
                continue
            if odometry and time.monotonic() - self._topic_heard > _TOPIC_SILENT:
                self._source = "tf"
                self._node.health.count_message("odometry on tf")
                self._receive([odometry])
