"""Each kind of measurement on its topic. The messages themselves are laid out in `formats.messages`, as for bags."""

from __future__ import annotations

import itertools
from array import array
from collections.abc import Callable, Iterable, Sequence
from functools import cache, partial
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np
from rclpy.duration import Duration

from csiloc_ros.formats.messages import CODECS
from csiloc_ros.measurements import BodyState, CsiPacket, Imu, Measurement, Odometry, Pressure, Range, Scan
from csiloc_ros.nodes.support import topics
from csiloc_ros.nodes.support.base import LOST, CsilocNode
from csiloc_ros.nodes.support.handshake import Handshake

RADIO = (Scan, CsiPacket, Range)


class Stream(NamedTuple):
    topic: topics.Topic
    encode: Callable[[Any, str], Iterable[Any]]  # consecutive records and the sensor's frame, to messages
    decode: Callable[[Any], Sequence[Measurement]]  # raises CsilocError for a malformed message


def _make(type_name: str, /, **fields: Any) -> Any:
    """rclpy takes an `array` as it is, but checks any other sequence element by element."""
    packed = {name: array(v.dtype.char, v.tobytes()) for name, v in fields.items() if isinstance(v, np.ndarray)}
    return _message_type(type_name)(**fields | packed)


@cache
def _message_type(type_name: str) -> Any:
    module, _, name = type_name.replace("/", ".").rpartition(".")
    return getattr(import_module(module), name)


_TOPICS = {Scan: topics.RSSI, CsiPacket: topics.CSI, Range: topics.RANGES, Odometry: topics.ODOM, Imu: topics.IMU}
_TOPICS |= {Pressure: topics.PRESSURE, BodyState: topics.BODY}
STREAMS = {kind: Stream(on, partial(CODECS[kind].encode, _make), CODECS[kind].decode) for kind, on in _TOPICS.items()}


def subscribe_to_measurements(
    node: CsilocNode,
    kinds: Iterable[type],
    reliable: bool,
    receive: Callable[[Sequence[Measurement]], None],
    prepared: Callable[[Sequence[Measurement], str], Sequence[Measurement]] = lambda batch, _: batch,
) -> None:
    """`receive` gets the checked measurements of each message. Rates and losses go into the node's health."""
    next_packet: dict[str, int] = {}

    def on_message(stream: Stream, message: Any) -> None:
        node.health.count_message(stream.topic.name)
        if stream.topic is topics.CSI:
            receiver = message.header.frame_id
            if (missed := message.sequence - next_packet.get(receiver, message.sequence)) > 0:
                node.count_dropped("CSI packets", LOST, missed)
            next_packet[receiver] = message.sequence + len(message.packets)
        receive(prepared(stream.decode(message), message.header.frame_id))

    def on_imu_data(message: Any) -> None:
        if not node.health.has_heard(topics.IMU.name):
            on_message(STREAMS[Imu]._replace(topic=topics.IMU_DATA), message)

    qos = None if reliable else topics.ANY_PUBLISHER
    for kind in kinds:
        stream = STREAMS[kind]
        node.subscribe(stream.topic, partial(on_message, stream), qos, counts_losses=kind in (Scan, Range))
        node.health.require_any([stream.topic.name] if kind in RADIO else [])
        if kind is Imu:
            node.subscribe(topics.IMU_DATA, on_imu_data, qos)


class MeasurementPublisher:
    """Publishes measurements of the given kinds, each on its own topic, in the order in which they come."""

    def __init__(self, node: CsilocNode, kinds: Iterable[type], frame: str) -> None:
        self._publishers = {kind: node.advertise(STREAMS[kind].topic) for kind in kinds if kind in STREAMS}
        self._handshake, self._health = Handshake(node), node.health
        self._frame = frame
        self._packets_sent = 0
        self._health.require_any(STREAMS[kind].topic.name for kind in self._publishers)

    def count_subscribers(self) -> int:
        """Nodes that are ready to receive; the node must be spinning."""
        return self._handshake.count_ready_subscribers(each.topic_name for each in self._publishers.values())

    def publish(self, measurements: Iterable[Measurement]) -> None:
        for kind, consecutive in itertools.groupby(measurements, type):
            if kind not in self._publishers:  # a phone's satellite fixes
                continue
            for message in STREAMS[kind].encode(list(consecutive), self._frame):
                if kind is CsiPacket:
                    message.sequence = self._packets_sent
                    self._packets_sent += len(message.packets)
                self._publishers[kind].publish(message)
                self._health.count_message(STREAMS[kind].topic.name)

    def await_delivery(self) -> None:
        """Before the end of the process, give reliable subscribers time to ask for what they missed."""
        for publisher in self._publishers.values():
            publisher.wait_for_all_acked(Duration(seconds=5))
