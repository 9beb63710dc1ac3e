"""Measurements as ROS messages and back, without ROS: the messages of rclpy and of rosbags have the same fields."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from csiloc_ros.errors import CsilocError
from csiloc_ros.measurements import (
    UNKNOWN_YAW_VARIANCE,
    Bearing,
    BodyState,
    CsiPacket,
    Imu,
    LaserScan,
    MagneticField,
    Odometry,
    PositionFix,
    Pressure,
    Range,
    SatelliteFix,
    Scan,
    is_covariance,
)
from csiloc_ros.signals.ids import canonical_id
from csiloc_ros.signals.units import to_microtesla

BASE_FRAME = "base_link"
_NO_LEVEL = 127  # dBm of either sign, as drivers write where they have none
TF_TYPE = "tf2_msgs/msg/TFMessage"
NANO = 10**9
LATEST_ROS_STAMP = 2**31 - 1  # s
_LARGEST_BATCH = 12  # packets of 3 x 3 x 56 that fit one datagram: best effort loses a message with any fragment
_ABSENT = -1.0  # as the first element of a covariance in sensor_msgs/Imu
_FIX, _UNKNOWN, _DIAGONAL = 0, 0, 2  # a status and two types of covariance in sensor_msgs/NavSatFix
_TESLA = 1e6  # microtesla
_SATELLITE_SIGMA = 5.0  # m, of a plain receiver near a building


class Make(Protocol):
    def __call__(self, type_name: str, /, **fields: Any) -> Any:
        """A message such as "std_msgs/msg/Header", with defaults for the other fields. Arrays come as numpy's."""


class Codec(NamedTuple):
    """A kind of measurement on its topic. The message must have a header."""

    topic: str  # relative to the robot's namespace
    type_name: str
    fields: Callable[[Make, Any, str], Iterator[dict[str, Any]]]  # of each message, as `encode` is asked
    decode: Callable[[Any], Sequence[Any]]  # raises CsilocError for a malformed message
    on_any_topic: bool = False  # whether a bag's messages of this type are taken, whatever their topic

    def encode(self, make: Make, measurements: Sequence[Any], frame: str) -> Iterator[Any]:
        """Messages for consecutive measurements by the sensor in `frame`."""
        return (make(self.type_name, **fields) for fields in self.fields(make, measurements, frame))


def nanoseconds(t: float) -> int:
    whole = math.floor(t)  # t * 1e9 would round a Unix time
    return whole * NANO + round((t - whole) * NANO)


def from_stamp(stamp: Any) -> float:
    return (stamp.sec * NANO + stamp.nanosec) / NANO


def from_pose(pose: Any) -> tuple[float, float, float]:
    """x, y and yaw."""
    x, y, q = pose.position.x, pose.position.y, pose.orientation
    require_finite("the pose", [x, y, q.x, q.y, q.z, q.w])
    return x, y, yaw_of(q.x, q.y, q.z, q.w)


def yaw_of(x: float, y: float, z: float, w: float) -> float:
    """Of a quaternion of any length."""
    return math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)


def _stamp(make: Make, t: float) -> Any:
    sec, nanosec = divmod(nanoseconds(t), NANO)
    return make("builtin_interfaces/msg/Time", sec=sec, nanosec=nanosec)


def make_header(make: Make, t: float, frame: str) -> Any:
    return make("std_msgs/msg/Header", stamp=_stamp(make, t), frame_id=frame)


def _geometry(make: Make, name: str, values: Sequence[float]) -> Any:
    return make(f"geometry_msgs/msg/{name}", **dict(zip("xyzw", map(float, values), strict=False)))


def _pose(make: Make, x: float, y: float, yaw: float, **covariance: np.ndarray) -> Any:
    orientation = _geometry(make, "Quaternion", (0, 0, math.sin(yaw / 2), math.cos(yaw / 2)))
    pose = make("geometry_msgs/msg/Pose", position=_geometry(make, "Point", (x, y, 0)), orientation=orientation)
    return make("geometry_msgs/msg/PoseWithCovariance", pose=pose, **covariance)


def require_finite(what: str, *values: Any) -> None:
    if not all(np.isfinite(value).all() for value in values):
        raise CsilocError(f"{what} is not finite")


def _from_scans(make: Make, scans: Sequence[Scan], frame: str) -> Iterator[dict[str, Any]]:
    for scan in scans:
        levels, ages = np.ascontiguousarray(scan.rssi, float), np.ascontiguousarray(scan.age, float)
        yield {"header": make_header(make, scan.t, frame), "ids": list(scan.ids), "rssi": levels, "age": ages}


def _to_scans(message: Any) -> list[Scan]:
    rssi, age = np.array(message.rssi), np.array(message.age) if len(message.age) else np.zeros(len(message.ids))
    if not len(message.ids) == len(rssi) == len(age):
        raise CsilocError(f"it has {len(message.ids)} ids, {len(rssi)} levels and {len(message.age)} ages")
    require_finite("a level or an age", [rssi, age])
    (heard,) = (abs(rssi) < _NO_LEVEL).nonzero()
    ids = tuple(canonical_id(message.ids[each]) for each in heard)
    return [Scan(from_stamp(message.header.stamp), ids, rssi[heard], age[heard])] if ids or not len(rssi) else []


def _from_packets(make: Make, packets: Sequence[CsiPacket], frame: str) -> Iterator[dict[str, Any]]:
    for start in range(0, len(packets), _LARGEST_BATCH):
        batch = packets[start : start + _LARGEST_BATCH]
        yield {"header": make_header(make, batch[-1].t, frame), "packets": [_from_packet(make, each) for each in batch]}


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
    csi, rssi = parts.view(np.complex64).reshape(shape), message.rssi if abs(message.rssi) < _NO_LEVEL else math.nan
    return CsiPacket(from_stamp(message.stamp), canonical_id(message.id), rssi, csi, subcarriers)


def _from_ranges(make: Make, ranges: Sequence[Range], frame: str) -> Iterator[dict[str, Any]]:
    for tag, together in itertools.groupby(ranges, lambda each: each.tag):
        own = list(together)
        batch = [
            make("csiloc_ros/msg/Range", stamp=_stamp(make, r.t), id=r.id, range=float(r.range), reference=r.reference)
            for r in own
        ]
        yield {"header": make_header(make, own[-1].t, tag or frame), "ranges": batch}


def _to_ranges(message: Any) -> list[Range]:
    """A tag is named by its frame."""
    require_finite("a range", [each.range for each in message.ranges])
    tag = "" if message.header.frame_id == BASE_FRAME else message.header.frame_id
    return [
        Range(from_stamp(r.stamp), canonical_id(r.id), r.range, canonical_id(r.reference), tag) for r in message.ranges
    ]


def _from_bearings(make: Make, bearings: Sequence[Bearing], frame: str) -> Iterator[dict[str, Any]]:
    batch = [
        make("csiloc_ros/msg/Bearing", stamp=_stamp(make, t), id=name, azimuth=float(azimuth), elevation=float(up))
        for t, name, azimuth, up in (vars(each).values() for each in bearings)
    ]
    yield {"header": make_header(make, bearings[-1].t, frame), "bearings": batch}


def _to_bearings(message: Any) -> list[Bearing]:
    bearings = [Bearing(from_stamp(b.stamp), canonical_id(b.id), b.azimuth, b.elevation) for b in message.bearings]
    if any(not abs(each.azimuth) <= math.tau or abs(each.elevation) > math.pi for each in bearings):
        raise CsilocError("an angle is not finite, or is in degrees")
    return bearings


def _from_fields(make: Make, samples: Sequence[MagneticField], frame: str) -> Iterator[dict[str, Any]]:
    for t, *field in (vars(each).values() for each in samples):
        yield {
            "header": make_header(make, t, frame),
            "magnetic_field": _geometry(make, "Vector3", np.divide(field, _TESLA).tolist()),
        }


def _to_fields(message: Any) -> list[MagneticField]:
    if message.magnetic_field_covariance[0] == _ABSENT:
        return []
    field = np.array([getattr(message.magnetic_field, axis) for axis in "xyz"]) * _TESLA
    require_finite("the field", field)
    return [MagneticField(from_stamp(message.header.stamp), *(field * to_microtesla(math.hypot(*field))).tolist())]


def _from_lasers(make: Make, scans: Sequence[LaserScan], frame: str) -> Iterator[dict[str, Any]]:
    for scan in scans:
        first, step = float(scan.angle_min), float(scan.angle_increment)
        angles = {"angle_min": first, "angle_increment": step, "angle_max": first + step * (len(scan.ranges) - 1)}
        ranges = {"range_max": float(scan.range_max), "ranges": np.ascontiguousarray(scan.ranges, np.float32)}
        yield {"header": make_header(make, scan.t, frame), **angles, **ranges, "intensities": np.empty(0, np.float32)}


def _to_lasers(message: Any) -> list[LaserScan]:
    """Stamped in the middle of its sweep. What lies outside the limits is no return, as in REP 117."""
    angles, ranges = (message.angle_min, message.angle_increment), np.array(message.ranges, np.float32)
    require_finite("an angle or the time between beams", [*angles, message.time_increment])
    ranges[~((ranges >= message.range_min) & (ranges < message.range_max))] = np.nan
    t = from_stamp(message.header.stamp) + min(abs(message.time_increment) * len(ranges), 1) / 2
    return [LaserScan(t, ranges, *angles, message.range_max)]


def laser_links(make: Make, batch: Sequence[Any], frame: str) -> Iterator[Any]:
    """Others can place a scan only by TF, which must carry the odometry and the laser's mount."""
    for each in batch:
        if isinstance(each, Odometry):
            yield _link(make, each.t, "odom", frame, each.x, each.y, each.yaw)
        elif isinstance(each, LaserScan) and frame != BASE_FRAME:
            yield _link(make, each.t, BASE_FRAME, frame, *each.mount)


def _link(make: Make, t: float, parent: str, child: str, x: float, y: float, yaw: float) -> Any:
    rotation = _geometry(make, "Quaternion", (0, 0, math.sin(yaw / 2), math.cos(yaw / 2)))
    pose = make("geometry_msgs/msg/Transform", translation=_geometry(make, "Vector3", (x, y, 0)), rotation=rotation)
    header = make_header(make, t, parent)
    link = make("geometry_msgs/msg/TransformStamped", header=header, child_frame_id=child, transform=pose)
    return make(TF_TYPE, transforms=[link])


def _from_odometry(make: Make, poses: Sequence[Odometry], frame: str) -> Iterator[dict[str, Any]]:
    for each in poses:
        pose = _pose(make, each.x, each.y, each.yaw)
        yield {"header": make_header(make, each.t, "odom"), "child_frame_id": frame, "pose": pose}


def _to_odometry(message: Any) -> list[Odometry]:
    return [Odometry(from_stamp(message.header.stamp), *from_pose(message.pose.pose))]


def _from_imu(make: Make, samples: Sequence[Imu], frame: str) -> Iterator[dict[str, Any]]:
    for sample in samples:
        yield {
            "header": make_header(make, sample.t, frame),
            "linear_acceleration": _geometry(make, "Vector3", sample.acceleration),
            "angular_velocity": _geometry(make, "Vector3", sample.angular_velocity),
            "orientation": _geometry(make, "Quaternion", sample.orientation or (0, 0, 0, 1)),
            "orientation_covariance": np.array([0.0 if sample.orientation else _ABSENT] + [0.0] * 8),
        }


def _to_imu(message: Any) -> list[Imu]:
    a, w, q = message.linear_acceleration, message.angular_velocity, message.orientation
    acceleration, turning, orientation = (a.x, a.y, a.z), (w.x, w.y, w.z), (q.x, q.y, q.z, q.w)
    oriented = message.orientation_covariance[0] != _ABSENT and any(orientation)
    if message.linear_acceleration_covariance[0] == _ABSENT:  # steps and gravity both come from it
        return []
    turning = (0.0, 0.0, 0.0) if message.angular_velocity_covariance[0] == _ABSENT else turning
    require_finite("the sample", acceleration + turning + (orientation if oriented else ()))
    return [Imu(from_stamp(message.header.stamp), acceleration, turning, orientation if oriented else None)]


def _from_pressures(make: Make, samples: Sequence[Pressure], frame: str) -> Iterator[dict[str, Any]]:
    return ({"header": make_header(make, each.t, frame), "fluid_pressure": float(each.pressure)} for each in samples)


def _to_pressures(message: Any) -> list[Pressure]:
    pascals = message.fluid_pressure * (100 if message.fluid_pressure < 1200 else 1)  # some drivers give hPa
    if not 30_000 < pascals < 120_000:
        raise CsilocError(f"{message.fluid_pressure} is no air pressure")
    return [Pressure(from_stamp(message.header.stamp), pascals)]


def _from_body(make: Make, states: Sequence[BodyState], frame: str) -> Iterator[dict[str, Any]]:
    for t, activity, others, x, y in (vars(each).values() for each in states):
        yield {
            "header": make_header(make, t, frame),
            "activity": activity,
            "alternatives": list(others),
            "x": x,
            "y": y,
        }


def _to_body(message: Any) -> list[BodyState]:
    path = (message.x, message.y) if math.isfinite(message.x + message.y) else (math.nan, math.nan)
    return [BodyState(from_stamp(message.header.stamp), message.activity, tuple(message.alternatives), *path)]


def _from_satellites(make: Make, fixes: Sequence[SatelliteFix], frame: str) -> Iterator[dict[str, Any]]:
    for fix in fixes:
        yield {
            "header": make_header(make, fix.t, frame),
            "status": make("sensor_msgs/msg/NavSatStatus", status=_FIX),
            "latitude": float(fix.latitude),
            "longitude": float(fix.longitude),
            "altitude": math.nan,
            "position_covariance": np.diag([fix.sigma**2, fix.sigma**2, 1e6]).ravel(),
            "position_covariance_type": _DIAGONAL,
        }


def _to_satellites(message: Any) -> list[SatelliteFix]:
    """Nothing while the receiver has no fix."""
    if message.status.status < _FIX:
        return []
    if not (abs(message.latitude) <= 90 and abs(message.longitude) <= 180):
        raise CsilocError(f"latitude {message.latitude} and longitude {message.longitude} are not on the Earth")
    sigma = math.sqrt(np.trace(east_north_covariance(message)) / 2)
    return [SatelliteFix(from_stamp(message.header.stamp), message.latitude, message.longitude, sigma)]


def east_north_covariance(message: Any) -> np.ndarray:
    """Of a sensor_msgs/NavSatFix."""
    covariance = np.reshape(message.position_covariance, (3, 3))[:2, :2]
    known = message.position_covariance_type != _UNKNOWN and np.isfinite(covariance).all()
    return covariance if known and np.linalg.eigvalsh(covariance)[0] > 0 else _SATELLITE_SIGMA**2 * np.eye(2)


def _from_positions(make: Make, fixes: Sequence[PositionFix], _: str) -> Iterator[dict[str, Any]]:
    for fix in fixes:
        covariance = np.diag([0, 0, 0, 0, 0, UNKNOWN_YAW_VARIANCE])
        covariance[:2, :2] = fix.covariance
        pose = _pose(make, fix.x, fix.y, 0.0, covariance=covariance.ravel())
        yield {"header": make_header(make, fix.t, "map"), "pose": pose}


def _to_positions(message: Any) -> list[PositionFix]:
    (x, y, _), covariance = from_pose(message.pose.pose), np.reshape(message.pose.covariance, (6, 6))[:2, :2]
    if not is_covariance(covariance := (covariance + covariance.T) / 2):
        raise CsilocError("the covariance is not finite, or has a negative variance")
    return [PositionFix(from_stamp(message.header.stamp), x, y, covariance)]


RSSI = Codec("csiloc/rssi", "csiloc_ros/msg/RssiScan", _from_scans, _to_scans, on_any_topic=True)
CSI = Codec("csiloc/csi", "csiloc_ros/msg/CsiBatch", _from_packets, _to_packets, on_any_topic=True)
RANGES = Codec("csiloc/ranges", "csiloc_ros/msg/RangeBatch", _from_ranges, _to_ranges, on_any_topic=True)
BEARINGS = Codec("csiloc/bearings", "csiloc_ros/msg/BearingBatch", _from_bearings, _to_bearings, on_any_topic=True)
LASER = Codec("scan", "sensor_msgs/msg/LaserScan", _from_lasers, _to_lasers, on_any_topic=True)
MAGNETIC = Codec("imu/mag", "sensor_msgs/msg/MagneticField", _from_fields, _to_fields, on_any_topic=True)
ODOM = Codec("odom", "nav_msgs/msg/Odometry", _from_odometry, _to_odometry, on_any_topic=True)
IMU = Codec("imu", "sensor_msgs/msg/Imu", _from_imu, _to_imu, on_any_topic=True)
PRESSURE = Codec("pressure", "sensor_msgs/msg/FluidPressure", _from_pressures, _to_pressures, on_any_topic=True)
BODY = Codec("csiloc/body", "csiloc_ros/msg/BodyState", _from_body, _to_body, on_any_topic=True)
# Elsewhere, these types carry a localizer's answers.
SATELLITES = Codec("gps/fix", "sensor_msgs/msg/NavSatFix", _from_satellites, _to_satellites)
POSITIONS = Codec("csiloc/position", "geometry_msgs/msg/PoseWithCovarianceStamped", _from_positions, _to_positions)
