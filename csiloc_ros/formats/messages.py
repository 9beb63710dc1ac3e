"""Measurements as ROS messages and back, without ROS: the messages of rclpy and of rosbags have the same fields."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from csiloc_ros.errors import CsilocError
from csiloc_ros.measurements import BodyState, CsiPacket, Imu, Measurement, Odometry, Pressure, Range, Scan
from csiloc_ros.signals.ids import canonical_id

BASE_FRAME = "base_link"
NANO = 10**9
LATEST_ROS_STAMP = 2**31 - 1  # s
_LARGEST_BATCH = 12  # packets of 3 x 3 x 56 that fit one datagram: best effort loses a message with any fragment
_ABSENT = -1.0  # as the first element of a covariance in sensor_msgs/Imu


class Make(Protocol):
    def __call__(self, type_name: str, /, **fields: Any) -> Any:
        """A message such as "std_msgs/msg/Header", with defaults for the other fields. Arrays come as numpy's."""


def nanoseconds(t: float) -> int:
    whole = math.floor(t)  # t * 1e9 would round a Unix time
    return whole * NANO + round((t - whole) * NANO)


def from_stamp(stamp: Any) -> float:
    return (stamp.sec * NANO + stamp.nanosec) / NANO


def from_pose(pose: Any) -> tuple[float, float, float]:
    """x, y and yaw."""
    x, y, q = pose.position.x, pose.position.y, pose.orientation
    _require_finite("the pose", [x, y, q.x, q.y, q.z, q.w])
    return x, y, yaw_of(q.x, q.y, q.z, q.w)


def yaw_of(x: float, y: float, z: float, w: float) -> float:
    """Of a quaternion of any length."""
    return math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)


def _stamp(make: Make, t: float) -> Any:
    sec, nanosec = divmod(nanoseconds(t), NANO)
    return make("builtin_interfaces/msg/Time", sec=sec, nanosec=nanosec)


def _header(make: Make, t: float, frame: str) -> Any:
    return make("std_msgs/msg/Header", stamp=_stamp(make, t), frame_id=frame)


def _geometry(make: Make, name: str, values: Sequence[float]) -> Any:
    return make(f"geometry_msgs/msg/{name}", **dict(zip("xyzw", map(float, values), strict=False)))


def _require_finite(what: str, values: Any) -> None:
    if not np.isfinite(values).all():
        raise CsilocError(f"{what} is not finite")


def _from_scans(make: Make, scans: Sequence[Scan], frame: str) -> Iterator[dict[str, Any]]:
    for scan in scans:
        levels, ages = np.ascontiguousarray(scan.rssi, float), np.ascontiguousarray(scan.age, float)
        yield {"header": _header(make, scan.t, frame), "ids": list(scan.ids), "rssi": levels, "age": ages}


def _to_scans(message: Any) -> list[Scan]:
    rssi, age = np.array(message.rssi), np.array(message.age) if len(message.age) else np.zeros(len(message.ids))
    if not len(message.ids) == len(rssi) == len(age):
        raise CsilocError(f"it has {len(message.ids)} ids, {len(rssi)} levels and {len(message.age)} ages")
    _require_finite("a level or an age", [rssi, age])
    return [Scan(from_stamp(message.header.stamp), tuple(map(canonical_id, message.ids)), rssi, age)]


def _from_packets(make: Make, packets: Sequence[CsiPacket], frame: str) -> Iterator[dict[str, Any]]:
    for start in range(0, len(packets), _LARGEST_BATCH):
        batch = packets[start : start + _LARGEST_BATCH]
        yield {"header": _header(make, batch[-1].t, frame), "packets": [_from_packet(make, each) for each in batch]}


def _from_packet(make: Make, packet: CsiPacket) -> Any:
    return make(
        "csiloc_ros/msg/CsiPacket",
        stamp=_stamp(make, packet.t),
        id=packet.id,
        rssi=float(packet.rssi),
        tx_count=packet.csi.shape[0],
        rx_count=packet.csi.shape[1],
        subcarriers=packet.subcarriers.astype(np.int16),
        csi=np.ascontiguousarray(packet.csi, np.complex64).view(np.float32).ravel(),
    )


def _to_packets(message: Any) -> list[CsiPacket]:
    return list(map(_to_packet, message.packets))


def _to_packet(message: Any) -> CsiPacket:
    parts, subcarriers = np.array(message.csi, np.float32), np.array(message.subcarriers, dtype=int)
    tx, rx, tones = shape = (message.tx_count, message.rx_count, len(subcarriers))
    if not 0 < len(parts) == 2 * tx * rx * tones:
        raise CsilocError(f"a packet has {len(parts)} numbers for {tx} x {rx} x {tones} complex values")
    if (subcarriers[1:] <= subcarriers[:-1]).any():
        raise CsilocError("a packet's subcarriers do not ascend")
    if np.isinf(parts).any() or np.isinf(message.rssi):
        raise CsilocError("a packet has an infinite value")
    csi = parts.view(np.complex64).reshape(shape)
    return CsiPacket(from_stamp(message.stamp), canonical_id(message.id), message.rssi, csi, subcarriers)


def _from_ranges(make: Make, ranges: Sequence[Range], frame: str) -> Iterator[dict[str, Any]]:
    for tag, together in itertools.groupby(ranges, lambda each: each.tag):
        own = list(together)
        batch = [
            make("csiloc_ros/msg/Range", stamp=_stamp(make, r.t), id=r.id, range=float(r.range), reference=r.reference)
            for r in own
        ]
        yield {"header": _header(make, own[-1].t, tag or frame), "ranges": batch}


def _to_ranges(message: Any) -> list[Range]:
    """A tag is named by its frame."""
    _require_finite("a range", [each.range for each in message.ranges])
    tag = "" if message.header.frame_id == BASE_FRAME else message.header.frame_id
    return [
        Range(from_stamp(r.stamp), canonical_id(r.id), r.range, canonical_id(r.reference), tag) for r in message.ranges
    ]


def _from_odometry(make: Make, poses: Sequence[Odometry], frame: str) -> Iterator[dict[str, Any]]:
    for each in poses:
        position = _geometry(make, "Point", (each.x, each.y, 0))
        orientation = _geometry(make, "Quaternion", (0, 0, math.sin(each.yaw / 2), math.cos(each.yaw / 2)))
        pose = make("geometry_msgs/msg/Pose", position=position, orientation=orientation)
        wrapped = make("geometry_msgs/msg/PoseWithCovariance", pose=pose)
        yield {"header": _header(make, each.t, "odom"), "child_frame_id": frame, "pose": wrapped}


def _to_odometry(message: Any) -> list[Odometry]:
    return [Odometry(from_stamp(message.header.stamp), *from_pose(message.pose.pose))]


def _from_imu(make: Make, samples: Sequence[Imu], frame: str) -> Iterator[dict[str, Any]]:
    for sample in samples:
        yield {
            "header": _header(make, sample.t, frame),
            "linear_acceleration": _geometry(make, "Vector3", sample.acceleration),
            "angular_velocity": _geometry(make, "Vector3", sample.angular_velocity),
            "orientation": _geometry(make, "Quaternion", sample.orientation or (0, 0, 0, 1)),
            "orientation_covariance": np.array([0.0 if sample.orientation else _ABSENT] + [0.0] * 8),
        }


def _to_imu(message: Any) -> list[Imu]:
    a, w, q = message.linear_acceleration, message.angular_velocity, message.orientation
    acceleration, turning, orientation = (a.x, a.y, a.z), (w.x, w.y, w.z), (q.x, q.y, q.z, q.w)
    oriented = message.orientation_covariance[0] != _ABSENT and any(orientation)
    _require_finite("the sample", acceleration + turning + (orientation if oriented else ()))
    return [Imu(from_stamp(message.header.stamp), acceleration, turning, orientation if oriented else None)]


def _from_pressures(make: Make, samples: Sequence[Pressure], frame: str) -> Iterator[dict[str, Any]]:
    return ({"header": _header(make, each.t, frame), "fluid_pressure": float(each.pressure)} for each in samples)


def _to_pressures(message: Any) -> list[Pressure]:
    pascals = message.fluid_pressure * (100 if message.fluid_pressure < 1200 else 1)  # some drivers give hPa
    if not 30_000 < pascals < 120_000:
        raise CsilocError(f"{message.fluid_pressure} is no air pressure")
    return [Pressure(from_stamp(message.header.stamp), pascals)]


def _from_body(make: Make, states: Sequence[BodyState], frame: str) -> Iterator[dict[str, Any]]:
    for t, activity, others, x, y in (vars(each).values() for each in states):
        yield {"header": _header(make, t, frame), "activity": activity, "alternatives": list(others), "x": x, "y": y}


def _to_body(message: Any) -> list[BodyState]:
    path = (message.x, message.y) if math.isfinite(message.x + message.y) else (math.nan, math.nan)
    return [BodyState(from_stamp(message.header.stamp), message.activity, tuple(message.alternatives), *path)]


class Codec(NamedTuple):
    topic: str  # relative to the robot's namespace
    type_name: str
    fields: Callable[[Make, Any, str], Iterator[dict[str, Any]]]
    decode: Callable[[Any], Sequence[Measurement]]  # raises CsilocError for a malformed message

    def encode(self, make: Make, measurements: Sequence[Any], frame: str) -> Iterator[Any]:
        """Messages for consecutive measurements by the sensor in `frame`."""
        return (make(self.type_name, **fields) for fields in self.fields(make, measurements, frame))


CODECS: dict[type, Codec] = {
    Scan: Codec("csiloc/rssi", "csiloc_ros/msg/RssiScan", _from_scans, _to_scans),
    CsiPacket: Codec("csiloc/csi", "csiloc_ros/msg/CsiBatch", _from_packets, _to_packets),
    Range: Codec("csiloc/ranges", "csiloc_ros/msg/RangeBatch", _from_ranges, _to_ranges),
    Odometry: Codec("odom", "nav_msgs/msg/Odometry", _from_odometry, _to_odometry),
    Imu: Codec("imu", "sensor_msgs/msg/Imu", _from_imu, _to_imu),
    Pressure: Codec("pressure", "sensor_msgs/msg/FluidPressure", _from_pressures, _to_pressures),
    BodyState: Codec("csiloc/body", "csiloc_ros/msg/BodyState", _from_body, _to_body),
}
