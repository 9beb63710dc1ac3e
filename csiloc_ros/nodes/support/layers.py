"""Topics for RViz, which cost nothing while nobody subscribes."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from csiloc_ros.nodes.support.base import CsilocNode
from csiloc_ros.nodes.support.topics import Topic

_DRAWING_PERIOD = 0.5  # s


class Layers:
    """A node says how to draw a layer whenever it changes. Only the latest way is used, once somebody looks."""

    def __init__(self, node: CsilocNode, *topics: Topic) -> None:
        self._node = node
        self._publishers = {topic.name: node.advertise(topic) for topic in topics}
        self._changed: dict[str, Callable[[], Any]] = {}
        node.every(_DRAWING_PERIOD, self._draw)

    def show(self, topic: Topic, draw: Callable[[], Any]) -> None:
        """`draw` gives the message, or None if there is nothing to show."""
        self._changed[topic.name] = draw

    def _draw(self) -> None:
        for name in [name for name in self._changed if self._publishers[name].get_subscription_count()]:
            with self._node.surviving(f"drawings of {name}"):
                if (message := self._changed.pop(name)()) is not None:
                    self._publishers[name].publish(message)
