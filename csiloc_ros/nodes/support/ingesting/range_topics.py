"""A UWB driver's sensor_msgs/Range topics as a source."""

from __future__ import annotations

import queue
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from sensor_msgs import msg

from csiloc_ros.errors import CsilocError
from csiloc_ros.formats.range_topics import RangeTopics
from csiloc_ros.measurements import Range
from csiloc_ros.nodes.support.base import CsilocNode
from csiloc_ros.nodes.support.stopping import Stop
from csiloc_ros.nodes.support.topics import ANY_PUBLISHER, Topic
from csiloc_ros.radios.radio import Host, every

_TICK = 0.02  # s


class TopicSource:
    def __init__(self, node: CsilocNode, topics: str, host: Host) -> None:
        if not (names := topics.replace(",", " ").split()):
            raise CsilocError("topics must name the driver's sensor_msgs/Range topics, one for each anchor")
        self._names, self._host, self._arrived = RangeTopics(names), host, queue.SimpleQueue[Range]()
        for name in names:
            node.subscribe(Topic(name, msg.Range, ANY_PUBLISHER), partial(self._on_range, name))

    def batches(self, stop: Stop) -> Iterator[list[Range]]:
        for _ in every(_TICK, stop):
            if batch := [self._arrived.get() for _ in range(self._arrived.qsize())]:
                yield sorted(batch, key=lambda each: each.t)

    def _on_range(self, topic: str, message: msg.Range) -> None:
        self._names.note(topic, message)
        if not self._names.can_name:
            self._host.count("skipped: before a second anchor was heard")
        elif measured := self._names.decode(topic, message):
            self._arrived.put(measured if measured.t else replace(measured, t=self._host.now()))
        else:
            self._host.count("skipped: no reading")
