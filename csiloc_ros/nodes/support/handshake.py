"""Knowing that another node has discovered us. Our own side of a match says nothing about theirs."""

from __future__ import annotations

import time
from collections.abc import Iterable

from rcl_interfaces.srv import ListParameters
from rclpy.node import Node
from rclpy.task import Future

_RETRY = 1.0  # s
_NO_SERVICE = 5.0  # s after which a node that offers no parameter services is taken to be ready


class _Greeting:
    def __init__(self, node: Node, other: str) -> None:
        self._client = node.create_client(ListParameters, f"{other}/list_parameters")
        self._answers: list[Future] = []
        self._since = time.monotonic()

    def is_answered(self) -> bool:
        if any(answer.done() for answer in self._answers):
            return True
        waited = time.monotonic() - self._since
        if not self._client.service_is_ready():
            return waited > _NO_SERVICE
        if not self._answers or waited > _RETRY:
            self._answers.append(self._client.call_async(ListParameters.Request()))
            self._since = time.monotonic()
        return False


class Handshake:
    """DDS announces a node's endpoints in order, so whoever answers a new client also knows every earlier endpoint.

    An answer also shows that the other node is done loading. This node must be spinning to hear it.
    """

    def __init__(self, node: Node) -> None:
        self._node = node
        self._greetings: dict[str, _Greeting] = {}

    def all_answered(self, others: Iterable[str]) -> bool:
        """`others` are fully qualified node names. Poll it."""
        answered = [self._greeting(other).is_answered() for other in others]  # a list, so that all are greeted at once
        return all(answered)

    def count_ready_subscribers(self, topics: Iterable[str]) -> int:
        """The nodes that subscribe to any of the topics, or 0 while one of them has yet to answer."""
        found = [each for topic in topics for each in self._node.get_subscriptions_info_by_topic(topic)]
        names = {f"{each.node_namespace.rstrip('/')}/{each.node_name}" for each in found}
        named = [name for name in names if name.startswith("/")]  # a plain DDS reader has no ROS name
        return len(names) if self.all_answered(named) else 0

    def _greeting(self, other: str) -> _Greeting:
        if other not in self._greetings:
            self._greetings[other] = _Greeting(self._node, other)
        return self._greetings[other]
