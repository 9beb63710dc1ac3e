"""Targets and their events, on their topics, in TF and in RViz."""

from __future__ import annotations

from collections.abc import Sequence

from geometry_msgs.msg import Transform, TransformStamped, Vector3
from rclpy.duration import Duration

from csiloc_ros import msg
from csiloc_ros.crowd.crowd import Event
from csiloc_ros.crowd.parameters import CrowdParameters
from csiloc_ros.crowd.target import TargetState
from csiloc_ros.nodes.support import geometry, topics
from csiloc_ros.nodes.support.base import CsilocNode
from csiloc_ros.nodes.support.drawing import target_markers
from csiloc_ros.nodes.support.layers import Layers
from csiloc_ros.nodes.support.parameters import TargetTrackerParameters

_LINGERS = 1.5  # s for which a marker outlasts its period


class Outputs:
    def __init__(self, node: CsilocNode, options: TargetTrackerParameters, crowd: CrowdParameters) -> None:
        self._node, self._frame, self._share = node, options.global_frame_id, crowd.share
        self._lifetime = Duration(seconds=crowd.targets_period + _LINGERS).to_msg()
        self._targets, self._events = node.advertise(topics.TARGETS), node.advertise(topics.TARGET_EVENTS)
        self._transforms = node.advertise(topics.TF) if options.tf_broadcast else None
        self._layers = Layers(node, topics.TARGET_MARKERS)

    def show(self, now: float, states: Sequence[TargetState]) -> None:
        header, targets = geometry.to_header(now, self._frame), list(map(_from_state, states))
        self._targets.publish(msg.TargetArray(header=header, share=self._share, targets=targets))
        self._node.health.count_message(topics.TARGETS.name)
        if self._transforms and (located := [each for each in targets if each.located]):
            frames = [
                TransformStamped(header=header, child_frame_id=f"person_{each.id}", transform=_transform(each))
                for each in located
            ]
            self._transforms.publish(topics.TF.type(transforms=frames))
        self._layers.show(topics.TARGET_MARKERS, lambda: target_markers(states, header, self._lifetime))

    def announce(self, events: Sequence[Event]) -> None:
        for t, name, event, room in events:
            header = geometry.to_header(t, self._frame)
            self._events.publish(msg.TargetEvent(header=header, id=name, event=event, room=room))

    def await_delivery(self) -> None:
        self._events.wait_for_all_acked(Duration(seconds=1))


def _from_state(state: TargetState) -> msg.Target:
    fields = {"id": state.id, "room": state.room, "room_probability": state.room_probability}
    if pose := state.pose:
        velocity = Vector3(x=state.velocity.real, y=state.velocity.imag)
        fields |= {"pose": geometry.with_covariance(pose), "velocity": velocity, "floor": int(pose.floor or 0)}
    return msg.Target(heard=geometry.to_stamp(state.heard), located=bool(pose), **fields)


def _transform(target: msg.Target) -> Transform:
    pose = target.pose.pose
    return Transform(translation=Vector3(x=pose.position.x, y=pose.position.y), rotation=pose.orientation)
