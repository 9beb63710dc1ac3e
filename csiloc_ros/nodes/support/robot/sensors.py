"""Odometry and the sensors' mounts, from TF."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from csiloc_ros.formats.messages import from_stamp
from csiloc_ros.measurements import Imu, Measurement, Odometry, Range
from csiloc_ros.nodes.support import topics
from csiloc_ros.nodes.support.base import CsilocNode
from csiloc_ros.nodes.support.health import Report
from csiloc_ros.nodes.support.robot.frames import Frames, Link, upright
from csiloc_ros.nodes.support.streams import RADIO

_TOPIC_SILENT = 2.0  # s of wall time, after which TF takes over
_MOUNTS_PERIOD = 1.0  # s


class Sensors:
    """`receive` gets the odometry of TF, for as long as `prepared` is shown none from a topic."""

    def __init__(self, node: CsilocNode, frames: Frames, receive: Callable[[Sequence[Odometry]], None]) -> None:
        self._node, self._frames, self._receive = node, frames, receive
        self._mounts: dict[str, tuple[np.ndarray, Rotation] | None] = {}
        self._antennas: dict[str, bool] = {}  # the radios' frames, and whether each is that of a tag
        self._topic_heard, self._source = -math.inf, "none"
        node.subscribe(topics.TF, partial(self._on_transforms, False), topics.ANY_PUBLISHER)
        node.subscribe(topics.TF_STATIC, partial(self._on_transforms, True))
        node.every(_MOUNTS_PERIOD, self._mounts.clear)

    def prepared(self, batch: Sequence[Measurement], frame: str) -> Sequence[Measurement]:
        """The measurements of one message, as they are to be used given its frame."""
        if not batch:
            return batch
        if isinstance(batch[0], Odometry):
            self._frames.named_odom, self._topic_heard, self._source = frame, time.monotonic(), "topic"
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
        mount = self._mount(frames[0]) if frames else None
        return complex(*mount[0][:2]) if mount else 0j

    def diagnose(self, report: Report) -> None:
        report.values["odometry from"] = self._source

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
            odometry = self._frames.add(each.child_frame_id, from_stamp(each.header.stamp), link)
            if odometry and time.monotonic() - self._topic_heard > _TOPIC_SILENT:
                self._source = "tf"
                self._node.health.count_message("odometry on tf")
                self._receive([odometry])
        if is_static:
            self._mounts.clear()
