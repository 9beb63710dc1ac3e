"""`body`: posture, gait and a foot's path, from IMUs that someone wears."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

from csiloc_ros.body.wearer import PARTS, PERIOD, Wearer
from csiloc_ros.measurements import BodyState, Imu
from csiloc_ros.nodes.support import topics
from csiloc_ros.nodes.support.base import CsilocNode
from csiloc_ros.nodes.support.health import Report
from csiloc_ros.nodes.support.streams import STREAMS

_LOOPED = 5.0  # s by which stamps go back when a recording starts again


class BodyNode(CsilocNode):
    def __init__(self, name: str) -> None:
        super().__init__(name)
        self._wearer, self._answered = Wearer(), -math.inf
        self._state: BodyState | None = None
        self._output = self.advertise(topics.BODY)
        for part in PARTS:
            self.subscribe(
                topics.IMU._replace(name=f"imu/{part}"), partial(self._on_sample, part), topics.ANY_PUBLISHER
            )
        self.health.require_any(f"imu/{part}" for part in PARTS)

    def diagnose(self, report: Report) -> None:
        if self._state:
            report.values["activity"] = " or ".join([self._state.activity, *self._state.alternatives])

    def _on_sample(self, part: str, message: Any) -> None:
        self.health.count_message(f"imu/{part}")
        (sample,) = STREAMS[Imu].decode(message)
        assert isinstance(sample, Imu)
        if sample.t < self._answered - _LOOPED:
            self._wearer, self._answered = Wearer(), -math.inf
        self._wearer.update(part, sample)
        if sample.t >= self._answered + PERIOD and (state := self._wearer.state(sample.t)):
            self._answered, self._state = sample.t, state
            self._output.publish(*STREAMS[BodyState].encode([state], message.header.frame_id))
