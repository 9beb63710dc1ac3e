"""Each kind of measurement as a topic: records to messages, and messages to checked records."""

from __future__ import annotations

import itertools
from array import array
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from geometry_msgs.msg import Quaternion, Vector3
from rclpy.duration import Duration

from csiloc_ros import msg
from csiloc_ros.errors import CsilocError
from csiloc_ros.measurements import CsiPacket, Imu, Measurement, Odometry, Range, Scan
from csiloc_ros.nodes import topics
from csiloc_ros.nodes.base import CsilocNode
from csiloc_ros.nodes.geometry import from_pose, from_stamp, require_finite, to_header, to_pose, to_stamp
from csiloc_ros.nodes.handshake import Handshake

_LARGEST_BATCH = 12  # packets of 3 x 3 x 56 that fit one datagram: best effort loses a message with any fragment
_ABSENT = -1.0  # as the first element of a covariance in sensor_msgs/Imu


def _packed(code: str, values: np.ndarray) -> array:
    """rclpy takes an `array` as it is, but checks any other sequence element by element."""
    return array(code, np.asarray(values, dtype=code).tobytes())


def _from_scans(scans: Sequence[Scan], frame: str) -> Iterable[msg.RssiScan]:
    for scan in scans:
        levels, ages = _packed("d", scan.rssi), _packed("d", scan.age)
        yield msg.RssiScan(header=to_header(scan.t, frame), ids=list(scan.ids), rssi=levels, age=ages)


def _to_scans(message: msg.RssiScan) -> list[Scan]:
    rssi, age = np.array(message.rssi), np.array(message.age) if message.age else np.zeros(len(message.ids))
    if not len(message.ids) == len(rssi) == len(age):
        raise CsilocError(f"it has {len(message.ids)} ids, {len(rssi)} levels and {len(message.age)} ages")
    require_finite("a level or an age", rssi, age)
    return [Scan(from_stamp(message.header.stamp), tuple(message.ids), rssi, age)]


def _from_packets(packets: Sequence[CsiPacket], frame: str) -> Iterable[msg.CsiBatch]:
    for start in range(0, len(packets), _LARGEST_BATCH):
        batch = packets[start : start + _LARGEST_BATCH]
        yield msg.CsiBatch(header=to_header(batch[-1].t, frame), packets=list(map(_from_packet, batch)))


def _from_packet(packet: CsiPacket) -> msg.CsiPacket:
    return msg.CsiPacket(
        stamp=to_stamp(packet.t),
        id=packet.id,
        rssi=float(packet.rssi),
        tx_count=packet.csi.shape[0],
        rx_count=packet.csi.shape[1],
        subcarriers=_packed("h", packet.subcarriers),
        csi=array("f", packet.csi.astype(np.complex64, copy=False).tobytes()),
    )


def _to_packets(message: msg.CsiBatch) -> list[CsiPacket]:
    return list(map(_to_packet, message.packets))


def _to_packet(message: msg.CsiPacket) -> CsiPacket:
    parts, subcarriers = np.frombuffer(message.csi, np.float32), np.array(message.subcarriers, dtype=int)
    tx, rx, tones = shape = (message.tx_count, message.rx_count, len(subcarriers))
    if not 0 < len(parts) == 2 * tx * rx * tones:
        raise CsilocError(f"a packet has {len(parts)} numbers for {tx} x {rx} x {tones} complex values")
    if (subcarriers[1:] <= subcarriers[:-1]).any():
        raise CsilocError("a packet's subcarriers do not ascend")
    if np.isinf(parts).any() or np.isinf(message.rssi):
        raise CsilocError("a packet has an infinite value")
    csi = parts.view(np.complex64).reshape(shape)
    return CsiPacket(from_stamp(message.stamp), message.id, message.rssi, csi, subcarriers)


def _from_ranges(ranges: Sequence[Range], frame: str) -> Iterable[msg.RangeBatch]:
    batch = [msg.Range(stamp=to_stamp(r.t), id=r.id, range=float(r.range), reference=r.reference) for r in ranges]
    yield msg.RangeBatch(header=to_header(ranges[-1].t, frame), ranges=batch)


def _to_ranges(message: msg.RangeBatch) -> list[Range]:
    require_finite("a range", np.array([each.range for each in message.ranges]))
    return [Range(from_stamp(each.stamp), each.id, each.range, each.reference) for each in message.ranges]


def _from_odometry(poses: Sequence[Odometry], frame: str) -> Iterable[Any]:
    for odometry in poses:
        message = topics.ODOM.type(header=to_header(odometry.t, "odom"), child_frame_id=frame)
        message.pose.pose = to_pose(odometry.x, odometry.y, odometry.yaw)
        yield message


def _to_odometry(message: Any) -> list[Odometry]:
    return [Odometry(from_stamp(message.header.stamp), *from_pose(message.pose.pose))]


def _from_imu(samples: Sequence[Imu], frame: str) -> Iterable[Any]:
    def named(values: Sequence[float]) -> dict[str, float]:
        return dict(zip("xyzw", map(float, values), strict=False))

    for sample in samples:
        message = topics.IMU.type(header=to_header(sample.t, frame))
        message.linear_acceleration = Vector3(**named(sample.acceleration))
        message.angular_velocity = Vector3(**named(sample.angular_velocity))
        if sample.orientation:
            message.orientation = Quaternion(**named(sample.orientation))
        else:
            message.orientation_covariance[0] = _ABSENT
        yield message


def _to_imu(message: Any) -> list[Imu]:
    a, w, q = message.linear_acceleration, message.angular_velocity, message.orientation
    acceleration, turning, orientation = (a.x, a.y, a.z), (w.x, w.y, w.z), (q.x, q.y, q.z, q.w)
    oriented = message.orientation_covariance[0] != _ABSENT and any(orientation)
    require_finite("the sample", np.array(acceleration + turning + (orientation if oriented else ())))
    return [Imu(from_stamp(message.header.stamp), acceleration, turning, orientation if oriented else None)]


class Stream(NamedTuple):
    topic: topics.Topic
    encode: Callable[[Any, str], Iterable[Any]]  # consecutive records and the sensor's frame, to messages
    decode: Callable[[Any], Sequence[Measurement]]  # raises CsilocError for a malformed message


STREAMS: dict[type, Stream] = {
    Scan: Stream(topics.RSSI, _from_scans, _to_scans),
    CsiPacket: Stream(topics.CSI, _from_packets, _to_packets),
    Range: Stream(topics.RANGES, _from_ranges, _to_ranges),
    Odometry: Stream(topics.ODOM, _from_odometry, _to_odometry),
    Imu: Stream(topics.IMU, _from_imu, _to_imu),
}


class MeasurementPublisher:
    """Publishes measurements of the given kinds, each on its own topic, in the order in which they come."""

    def __init__(self, node: CsilocNode, kinds: Iterable[type], frame: str) -> None:
        self._publishers = {kind: node.advertise(STREAMS[kind].topic) for kind in kinds}
        self._handshake = Handshake(node)
        self._frame = frame
        self._packets_sent = 0

    def count_subscribers(self) -> int:
        """Nodes that are ready to receive; the node must be spinning."""
        return self._handshake.count_ready_subscribers(each.topic_name for each in self._publishers.values())

    def publish(self, measurements: Iterable[Measurement]) -> None:
        for kind, consecutive in itertools.groupby(measurements, type):
            for message in STREAMS[kind].encode(list(consecutive), self._frame):
                if kind is CsiPacket:
                    message.sequence = self._packets_sent
                    self._packets_sent += len(message.packets)
                self._publishers[kind].publish(message)

    def await_delivery(self) -> None:
        """Before the end of the process, give reliable subscribers time to ask for what they missed."""
        for publisher in self._publishers.values():
            publisher.wait_for_all_acked(Duration(seconds=5))
