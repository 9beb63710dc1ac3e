"""What all nodes share: declared parameters, diagnostics, callbacks that survive bad input, and a clean end."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, TypeVar

import rclpy
from diagnostic_msgs.msg import DiagnosticStatus, KeyValue
from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor, SetParametersResult
from rclpy.clock import Clock, ClockType
from rclpy.exceptions import InvalidTopicNameException, ParameterException
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.publisher import Publisher
from rclpy.qos import QoSProfile
from rclpy.signals import SignalHandlerOptions
from rclpy.subscription import Subscription
from std_msgs.msg import Header

from csiloc_ros.errors import CsilocError, InputWarning
from csiloc_ros.messages import NANO
from csiloc_ros.nodes.support.health import Gaps, Health, Report
from csiloc_ros.nodes.support.parameters import HealthParameters
from csiloc_ros.nodes.support.stopping import Stop
from csiloc_ros.nodes.support.topics import DIAGNOSTICS, Topic
from csiloc_ros.parameters import Parameter, ParameterSet

_Set = TypeVar("_Set", bound=ParameterSet)
LOST = "they were lost on the way, or overtaken in a full queue"
_DIAGNOSTICS_PERIOD = 1.0  # s


class CsilocNode(Node):
    counts: Mapping[str, int] = {}  # whatever else a node counts, by reason, for /diagnostics

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.failure: Exception | None = None  # set it to end the process
        self.health = Health(self.declare(HealthParameters).stale_after)
        self._wall_clock = Clock(clock_type=ClockType.STEADY_TIME)
        self._problems: list[str] = []
        self._diagnostics = self.advertise(DIAGNOSTICS)
        self.every(_DIAGNOSTICS_PERIOD, self._report)

    def declare(self, parameters: type[_Set], on_change: Callable[[_Set], None] | None = None) -> _Set:
        """Declare a set as ROS parameters, and return the values that they were given.

        They are read-only unless there is an `on_change`, which may refuse new values with a CsilocError.
        """
        values = parameters(**{each.name: self._declare_one(each, not on_change) for each in parameters.declared()})

        def change(changes: Sequence[Any]) -> SetParametersResult:
            nonlocal values
            try:
                if on_change and (ours := {each.name: each.value for each in changes if each.name in vars(values)}):
                    on_change(changed := replace(values, **ours))
                    values = changed
            except CsilocError as error:
                return SetParametersResult(successful=False, reason=str(error))
            return SetParametersResult(successful=True)

        if on_change:
            self.add_on_set_parameters_callback(change)
        return values

    def _declare_one(self, declared: Parameter, read_only: bool) -> Any:
        try:
            return self.declare_parameter(declared.name, declared.default, _descriptor(declared, read_only)).value
        except ParameterException as error:
            if given := self._parameter_overrides.get(declared.name):
                declared.check(given.value)  # says it better than rclpy
            raise CsilocError(f"{declared.name}: {error}") from error

    def now(self) -> float:
        return self.get_clock().now().nanoseconds / NANO

    def header(self, frame: str) -> Header:
        return Header(stamp=self.get_clock().now().to_msg(), frame_id=frame)

    def every(self, period: float, callback: Callable[[], None]) -> None:
        """By the wall clock, which goes on while a recording is paused."""
        self.create_timer(period, lambda: callback(), clock=self._wall_clock)  # Kilted needs a signature to inspect

    def advertise(self, topic: Topic) -> Publisher:
        return self.create_publisher(topic.type, topic.name, topic.qos)

    def subscribe(
        self, topic: Topic, callback: Callable[[Any], None], qos: QoSProfile | None = None, counts_losses: bool = False
    ) -> None:
        def guarded(message: Any) -> None:
            with self.surviving(f"messages on {topic.name}"):
                callback(message)

        def counting(message: Any, about: Mapping[str, Any]) -> None:
            if (number := about.get("publication_sequence_number")) and (missed := gaps.before(number, publishers)):
                self.count_dropped(f"lost messages of {topic.name}", LOST, missed)
            guarded(message)

        def publishers() -> int:
            return int(self.count_publishers(self.resolve_topic_name(topic.name)))

        gaps, numbered = Gaps(), counts_losses and hasattr(Subscription, "CallbackType")  # not in Humble
        chosen: Callable[..., None] = counting if numbered else guarded
        try:
            self.create_subscription(topic.type, topic.name, chosen, qos or topic.qos)
        except InvalidTopicNameException as error:
            raise CsilocError(str(error)) from error

    @contextmanager
    def surviving(self, what: str) -> Iterator[None]:
        """Anyone may publish anything: whatever it causes, the node drops it and goes on."""
        try:
            yield
        except Exception as error:
            self.count_dropped(what, explain(error))

    def count_dropped(self, what: str, why: str, count: int = 1) -> None:
        """Warns the first time, and again whenever the total has doubled."""
        total = self.health.count_drops(what, count)
        if total.bit_length() > (total - count).bit_length():
            self.get_logger().warning(f"dropped {what} ({total} so far): {why}")

    def diagnose(self, report: Report) -> None:
        """Add what only this kind of node knows."""

    def close(self) -> None:
        """Once, at the end. Kilted calls `destroy_node` also for a node whose construction failed."""

    def _report(self) -> None:
        report = self.health.report(self.counts)
        self.diagnose(report)
        problems = list(dict.fromkeys(report.errors + report.warnings))
        for problem in problems:
            if problem not in self._problems:
                self.get_logger().warning(problem)
        self._problems = problems
        worst = DiagnosticStatus.ERROR if report.errors else DiagnosticStatus.WARN
        status = DiagnosticStatus(
            level=worst if problems else DiagnosticStatus.OK,
            name=f"csiloc: {self.get_fully_qualified_name()}",
            message="; ".join(problems) or "OK",
            hardware_id=self.get_namespace(),
            values=[KeyValue(key=key, value=str(value)) for key, value in report.values.items()],
        )
        self._diagnostics.publish(DIAGNOSTICS.type(header=self.header(""), status=[status]))


def explain(error: Exception) -> str:
    return str(error) if isinstance(error, CsilocError) else repr(error)


def _descriptor(declared: Parameter, read_only: bool) -> ParameterDescriptor:
    descriptor = ParameterDescriptor(
        description=declared.meaning + (f" ({declared.unit})" if declared.unit else ""),
        additional_constraints=f"one of {', '.join(declared.choices)}" if declared.choices else "",
        read_only=read_only,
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
        try:
            if isinstance(node, CsilocNode):
                node.close()
        finally:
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
