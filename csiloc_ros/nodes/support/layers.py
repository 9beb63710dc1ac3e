"""Topics for RViz, which cost nothing while nobody subscribes."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from typing import Any

from rclpy.clock import JumpThreshold
from rclpy.duration import Duration

from csiloc_ros.nodes.support.base import CsilocNode
from csiloc_ros.nodes.support.topics import Topic

_DRAWING_PERIOD = 0.5  # s
_RVIZ_RESETS = 1.0  # s of wall time within which RViz has seen the clock go back, and has cleared its displays


class Layers:
    """A node says how to draw a layer whenever it changes. Only the latest way is used, once somebody looks."""

    def __init__(self, node: CsilocNode, *topics: Topic) -> None:
        self._node = node
        self._publishers = {topic.name: node.advertise(topic) for topic in topics}
        self._ways: dict[str, Callable[[], Any]] = {}
        self._due: set[str] = set()
        self._all_due_at = math.inf
        node.every(_DRAWING_PERIOD, self._draw)
        going_back = JumpThreshold(min_forward=None, min_backward=Duration(nanoseconds=-1), on_clock_change=False)
        self._jump = node.get_clock().create_jump_callback(going_back, post_callback=self._on_going_back)

    def show(self, topic: Topic, draw: Callable[[], Any]) -> None:
        """`draw` gives the message, or None if there is nothing to show."""
        self._ways[topic.name] = draw
        self._due.add(topic.name)

    def _on_going_back(self, _: object) -> None:
        self._all_due_at = time.monotonic() + _RVIZ_RESETS

    def _draw(self) -> None:
        if time.monotonic() >= self._all_due_at:
            self._due, self._all_due_at = set(self._ways), math.inf
        for name in [name for name in self._due if self._publishers[name].get_subscription_count()]:
            self._due.remove(name)
            with self._node.surviving(f"drawings of {name}"):
                if (message := self._ways[name]()) is not None:
                    self._publishers[name].publish(message)
