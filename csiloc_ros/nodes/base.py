"""What all nodes share: declared parameters, callbacks that survive bad input, and a clean end."""

from __future__ import annotations

import sys
import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

import rclpy
from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor
from rclpy.exceptions import ParameterException
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.publisher import Publisher
from rclpy.qos import QoSProfile
from rclpy.signals import SignalHandlerOptions

from csiloc_ros.errors import CsilocError, InputWarning
from csiloc_ros.nodes.processes import Stop
from csiloc_ros.nodes.topics import Topic
from csiloc_ros.parameters import Parameter, ParameterSet

_Set = TypeVar("_Set", bound=ParameterSet)


class CsilocNode(Node):
    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.failure: Exception | None = None  # set it to end the process
        self._dropped: Counter[str] = Counter()

    def declare(self, parameters: type[_Set]) -> _Set:
        """Declare a set as read-only ROS parameters, and return the values that they were given."""
        return parameters(**{each.name: self._declare_one(each) for each in parameters.declared()})

    def _declare_one(self, declared: Parameter) -> Any:
        try:
            return self.declare_parameter(declared.name, declared.default, _descriptor(declared)).value
        except ParameterException as error:
            if given := self._parameter_overrides.get(declared.name):
                declared.check(given.value)  # says it better than rclpy
            raise CsilocError(f"{declared.name}: {error}") from error

    def advertise(self, topic: Topic) -> Publisher:
        return self.create_publisher(topic.type, topic.name, topic.qos)

    def subscribe(self, topic: Topic, callback: Callable[[Any], None], qos: QoSProfile | None = None) -> None:
        def guarded(message: Any) -> None:
            with self.surviving(f"messages on {topic.name}"):
                callback(message)

        self.create_subscription(topic.type, topic.name, guarded, qos or topic.qos)

    @contextmanager
    def surviving(self, what: str) -> Iterator[None]:
        """Anyone may publish anything: whatever it causes, the node drops it and goes on."""
        try:
            yield
        except Exception as error:
            self.count_dropped(what, str(error) if isinstance(error, CsilocError) else repr(error))

    def count_dropped(self, what: str, why: str, count: int = 1) -> None:
        """Warns the first time, and again whenever the total has doubled."""
        before = self._dropped[what]
        self._dropped[what] += count
        if self._dropped[what].bit_length() > before.bit_length():
            self.get_logger().warning(f"dropped {what} ({self._dropped[what]} so far): {why}")


def _descriptor(declared: Parameter) -> ParameterDescriptor:
    descriptor = ParameterDescriptor(
        description=declared.meaning + (f" ({declared.unit})" if declared.unit else ""),
        additional_constraints=f"one of {', '.join(declared.choices)}" if declared.choices else "",
        read_only=True,
        dynamic_typing=True,  # so that `rate: 2` is as good as `rate: 2.0`; the set checks the type
    )
    if declared.limits:
        low, high = declared.limits
        if isinstance(declared.default, float):
            descriptor.floating_point_range = [FloatingPointRange(from_value=float(low), to_value=float(high))]
        else:
            descriptor.integer_range = [IntegerRange(from_value=int(low), to_value=int(high), step=1)]
    return descriptor


@contextmanager
def ros_session(arguments: Sequence[str] = ()) -> Iterator[None]:
    """rclpy without its signal handlers, which shut the context down under a running callback."""
    try:
        rclpy.init(args=list(arguments), signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        raise CsilocError(f"ROS cannot start: {error}") from error
    try:
        yield
    finally:
        rclpy.shutdown()


@contextmanager
def executing(node: Node) -> Iterator[SingleThreadedExecutor]:
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    try:
        yield executor
    finally:
        executor.shutdown()
        node.destroy_node()


def run_node(make_node: Callable[[str], CsilocNode], name: str, stop: Stop) -> None:
    warnings.simplefilter("always", InputWarning)
    warnings.showwarning = lambda message, *_, **__: rclpy.logging.get_logger(name).warning(str(message))
    with ros_session(sys.argv):
        node = make_node(name)
        with executing(node) as executor:
            while not stop.requested:
                executor.spin_once(timeout_sec=0.1)
                if node.failure:
                    raise node.failure
