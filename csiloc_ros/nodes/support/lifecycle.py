"""The services of a managed node.

rclpy's own end the node on a transition that is out of turn, and a manager asks a node that has activated itself for
just those. Here they succeed if the node is already that far.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from lifecycle_msgs import srv
from lifecycle_msgs.msg import State, Transition, TransitionDescription, TransitionEvent

from csiloc_ros.nodes.support.base import CsilocNode
from csiloc_ros.nodes.support.health import Report
from csiloc_ros.nodes.support.parameters import LifecycleParameters

_STATES = {"unconfigured": 1, "inactive": 2, "active": 3, "finalized": 4}
_PASSING = {  # for each transition: the state that it passes through, and the id of the step that leaves that
    "configure": (State(id=10, label="configuring"), 10),
    "cleanup": (State(id=11, label="cleaningup"), 20),
    "activate": (State(id=13, label="activating"), 30),
    "deactivate": (State(id=14, label="deactivating"), 40),
    "shutdown": (State(id=12, label="shuttingdown"), 50),
}
_TRANSITIONS = [
    TransitionDescription(
        transition=Transition(id=number, label=label),
        start_state=State(id=_STATES[start], label=start),
        goal_state=State(id=_STATES[goal], label=goal),
    )
    for number, label, start, goal in (
        (1, "configure", "unconfigured", "inactive"),
        (2, "cleanup", "inactive", "unconfigured"),
        (3, "activate", "inactive", "active"),
        (4, "deactivate", "active", "inactive"),
        (5, "shutdown", "unconfigured", "finalized"),
        (6, "shutdown", "inactive", "finalized"),
        (7, "shutdown", "active", "finalized"),
    )
]


def _respond(answer: Callable[[Any], dict[str, Any]], request: Any, response: Any) -> Any:
    return type(response)(**answer(request))


class Lifecycle:
    def __init__(self, node: CsilocNode, on_change: Callable[[], None]) -> None:
        self._autostart = node.declare(LifecycleParameters).autostart
        self.state, self._node, self._on_change = "active" if self._autostart else "unconfigured", node, on_change
        self._events = node.create_publisher(TransitionEvent, "~/transition_event", 10)
        states = [State(id=number, label=label) for label, number in _STATES.items()]
        answers: dict[str, tuple[Any, Callable[[Any], dict[str, Any]]]] = {
            "get_state": (srv.GetState, lambda _: {"current_state": State(id=_STATES[self.state], label=self.state)}),
            "change_state": (srv.ChangeState, lambda request: {"success": self._change(request.transition)}),
            "get_available_states": (srv.GetAvailableStates, lambda _: {"available_states": states}),
            "get_available_transitions": (srv.GetAvailableTransitions, lambda _: {"available_transitions": self._open}),
            "get_transition_graph": (srv.GetAvailableTransitions, lambda _: {"available_transitions": _TRANSITIONS}),
        }
        for name, (kind, answer) in answers.items():
            node.create_service(kind, f"~/{name}", partial(_respond, answer))

    @property
    def is_active(self) -> bool:
        return self.state == "active"

    def diagnose(self, report: Report) -> None:
        report.values["lifecycle"] = self.state
        if not self.is_active:
            report.warnings.append(f"{self.state}: it publishes nothing until it is activated")

    @property
    def _open(self) -> list[TransitionDescription]:
        return [each for each in _TRANSITIONS if each.start_state.label == self.state]

    def _change(self, wanted: Transition) -> bool:
        label = wanted.label or next(
            (each.transition.label for each in _TRANSITIONS if each.transition.id == wanted.id), ""
        )
        if not (step := next((each for each in self._open if each.transition.label == label), None)):
            return self.is_active and label in ("configure", "activate")
        passing, success = _PASSING[label]
        self._events.publish(
            TransitionEvent(transition=step.transition, start_state=step.start_state, goal_state=passing)
        )
        self.state = step.goal_state.label
        self._node.get_logger().info(f"now {self.state}")
        self._on_change()
        done = Transition(id=success, label="transition_success")
        self._events.publish(TransitionEvent(transition=done, start_state=passing, goal_state=step.goal_state))
        return True
