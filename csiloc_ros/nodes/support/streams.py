"""Each kind of measurement on its topic. The messages themselves are laid out by its codec, as for bags."""

from __future__ import annotations

import itertools
from array import array
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from rclpy.duration import Duration

from csiloc_ros.formats.tf.mounts import frame_of
from csiloc_ros.kinds import KINDS, codecs
from csiloc_ros.measurements import RADIO as RADIO
from csiloc_ros.measurements import CsiPacket, Imu, LaserScan, MagneticField, Measurement, Range, SatelliteFix, Scan
from csiloc_ros.messages import laser_links
from csiloc_ros.nodes.support import topics
from csiloc_ros.nodes.support.base import LOST, CsilocNode
from csiloc_ros.nodes.support.handshake import Handshake

_BEST_EFFORT = SatelliteFix, LaserScan, MagneticField  # is all that their drivers offer


class Stream(NamedTuple):
    topic: topics.Topic
    encode: Callable[[Any, str], Iterable[Any]]  # consecutive records and the sensor's frame, to messages
    decode: Callable[[Any], Sequence[Measurement]]  # raises CsilocError for a malformed message


def _make(type_name: str, /, **fields: Any) -> Any:
    """rclpy takes an `array` as it is, but checks any other sequence element by element."""
    packed = {name: array(v.dtype.char, v.tobytes()) for name, v in fields.items() if isinstance(v, np.ndarray)}
    return topics.message_type(type_name)(**fields | packed)


class _Streams(Mapping[type, Stream]):
    """By record: a view of the table of kinds."""

    def __getitem__(self, record: type) -> Stream:
        codec = codecs()[record]
        return Stream(topics.topic_of(codec), partial(codec.encode, _make), codec.decode)

    def __iter__(self) -> Iterator[type]:
        return iter(codecs())

    def __len__(self) -> int:
        return len(codecs())


STREAMS = _Streams()


def locating_kinds() -> list[type]:
    """Those that a site tells a place from, one observation at a time."""
    return [kind.record for kind in KINDS if kind.sensors and kind.codec and kind.gives_fixes]


def subscribe_to_measurements(
    node: CsilocNode, kinds: Iterable[type], reliable: bool, receive: Callable[[Sequence[Measurement], Any], None]
) -> None:
    """`receive` gets each message's checked measurements, and the message. Rates and losses go into the health."""
    next_packet: dict[str, int] = {}

    def on_message(stream: Stream, message: Any) -> None:
        node.health.count_message(stream.topic.name)
        if stream.topic.type is topics.CSI.type:
            receiver = message.header.frame_id
            if (missed := message.sequence - next_packet.get(receiver, message.sequence)) > 0:
                node.count_dropped("CSI packets", LOST, missed)
            next_packet[receiver] = message.sequence + len(message.packets)
        if batch := stream.decode(message):
            receive(batch, message)

    def on_imu_data(stream: Stream, message: Any) -> None:
        if not node.health.has_heard(topics.IMU.name):
            on_message(stream, message)

    for kind in kinds:
        stream = STREAMS[kind]
        qos = None if reliable and kind not in _BEST_EFFORT else topics.ANY_PUBLISHER
        node.subscribe(stream.topic, partial(on_message, stream), qos, counts_losses=kind in (Scan, Range))
        node.health.require_any([stream.topic.name] if kind in (*locating_kinds(), LaserScan) else [])
        if kind is Imu:
            node.subscribe(topics.IMU_DATA, partial(on_imu_data, stream._replace(topic=topics.IMU_DATA)), qos)


class MeasurementPublisher:
    """Publishes measurements of the given kinds, each on its own topic, in the order in which they come."""

    def __init__(self, node: CsilocNode, kinds: Iterable[type], frame: str) -> None:
        self._streams = {kind: STREAMS[kind] for kind in kinds}
        self._publishers = {kind: node.advertise(stream.topic) for kind, stream in self._streams.items()}
        self._handshake, self._health = Handshake(node), node.health
        self._frame, self._tf = frame, node.advertise(topics.TF) if LaserScan in self._streams else None
        self._packets_sent = 0
        self._health.require_any(stream.topic.name for stream in self._streams.values())

    def count_subscribers(self) -> int:
        """Nodes that are ready to receive; the node must be spinning."""
        return self._handshake.count_ready_subscribers(each.topic_name for each in self._publishers.values())

    def publish(self, measurements: Iterable[Measurement]) -> None:
        for kind, consecutive in itertools.groupby(measurements, type):
            frame = frame_of((batch := list(consecutive))[0], self._frame)
            self.place(batch, frame)
            for message in self._streams[kind].encode(batch, frame):
                if kind is CsiPacket:
                    message.sequence = self._packets_sent
                    self._packets_sent += len(message.packets)
                self._publishers[kind].publish(message)
                self._health.count_message(self._streams[kind].topic.name)

    def place(self, batch: Sequence[Measurement], frame: str) -> None:
        """On TF, if there is a laser."""
        if self._tf:
            for links in laser_links(_make, batch, frame):
                self._tf.publish(links)

    def await_delivery(self) -> None:
        """Before the end of the process, give reliable subscribers time to ask for what they missed."""
        for publisher in self._publishers.values():
            publisher.wait_for_all_acked(Duration(seconds=5))
