"""Stamps, poses and grids between ROS messages and plain records."""

from __future__ import annotations

import math
from array import array

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import Point, Pose, PoseWithCovariance, PoseWithCovarianceStamped, Quaternion, Transform, Vector3
from nav_msgs.msg import OccupancyGrid as GridMessage
from sensor_msgs.msg import NavSatFix, NavSatStatus
from std_msgs.msg import Header

from csiloc_ros.errors import CsilocError
from csiloc_ros.formats.tf import poses
from csiloc_ros.maps.plans.occupancy import OccupancyGrid
from csiloc_ros.measurements import UNKNOWN_YAW_VARIANCE, Estimate
from csiloc_ros.messages import NANO, nanoseconds, require_finite
from csiloc_ros.messages import from_stamp as from_stamp
from csiloc_ros.signals.geodesy import Datum

try:
    from tf_transformations import euler_from_quaternion
except (ImportError, AttributeError):  # not on PyPI, and an old one fails under a new numpy
    from transforms3d.euler import quat2euler

    def euler_from_quaternion(xyzw: tuple[float, ...]) -> tuple[float, float, float]:
        return quat2euler((xyzw[3], *xyzw[:3]))


_LEAST_VARIANCE = 1e-6  # a filter that takes a variance of 0 for certainty can never be corrected


def to_stamp(t: float) -> Time:
    sec, nanosec = divmod(nanoseconds(t), NANO)
    return Time(sec=sec, nanosec=nanosec)


def to_header(t: float, frame: str) -> Header:
    return Header(stamp=to_stamp(t), frame_id=frame)


def require_frame(header: Header, frame: str) -> None:
    if header.frame_id.lstrip("/") not in ("", frame.lstrip("/")):
        raise CsilocError(f"its frame is {header.frame_id!r}, but global_frame_id is {frame!r}")


def to_pose(x: float, y: float, yaw: float) -> Pose:
    return Pose(position=Point(x=float(x), y=float(y)), orientation=_about_z(yaw))


def from_pose(pose: Pose) -> tuple[float, float, float]:
    """x, y and yaw."""
    x, y, q = pose.position.x, pose.position.y, pose.orientation
    require_finite("the pose", np.array([x, y, q.x, q.y, q.z, q.w]))
    return x, y, euler_from_quaternion((q.x, q.y, q.z, q.w))[2]


def _about_z(yaw: float) -> Quaternion:
    return Quaternion(z=math.sin(yaw / 2), w=math.cos(yaw / 2))


def from_estimate(estimate: Estimate, frame: str) -> PoseWithCovarianceStamped:
    require_finite("the estimate", estimate.xy, estimate.covariance, estimate.yaw, estimate.yaw_variance)
    return PoseWithCovarianceStamped(header=to_header(estimate.t, frame), pose=with_covariance(estimate))


def with_covariance(estimate: Estimate) -> PoseWithCovariance:
    covariance = np.zeros((6, 6))  # z, roll and pitch stay 0, or RViz draws no flat ellipse
    covariance[:2, :2] = estimate.covariance
    covariance[5, 5] = min(max(estimate.yaw_variance, _LEAST_VARIANCE), UNKNOWN_YAW_VARIANCE)
    return PoseWithCovariance(pose=to_pose(estimate.x, estimate.y, estimate.yaw), covariance=covariance.ravel())


def to_estimate(message: PoseWithCovarianceStamped) -> Estimate:
    x, y, yaw = from_pose(message.pose.pose)
    covariance = np.reshape(message.pose.covariance, (6, 6))
    planar, yaw_variance = (covariance[:2, :2] + covariance[:2, :2].T) / 2, float(covariance[5, 5])
    require_finite("the covariance", planar, yaw_variance)
    least = np.linalg.eigvalsh(planar)[0]
    if min(least, yaw_variance) < -_LEAST_VARIANCE:
        raise CsilocError("the covariance has a negative variance")
    planar += max(_LEAST_VARIANCE - least, 0.0) * np.eye(2)
    return Estimate(from_stamp(message.header.stamp), x, y, planar, yaw, max(yaw_variance, _LEAST_VARIANCE))


def to_navsat(estimate: Estimate, datum: Datum, frame: str) -> NavSatFix:
    ((latitude, longitude),), cos, sin = (
        datum.to_degrees(estimate.xy[None]).tolist(),
        math.cos(datum.yaw),
        math.sin(datum.yaw),
    )
    rotation, covariance = np.array([[cos, -sin], [sin, cos]]), np.diag([0, 0, 1e6])
    covariance[:2, :2] = rotation @ estimate.covariance @ rotation.T
    return NavSatFix(
        header=to_header(estimate.t, frame),
        status=NavSatStatus(status=NavSatStatus.STATUS_FIX),
        latitude=latitude,
        longitude=longitude,
        altitude=0.0,  # navsat_transform discards NaN; the variance says that it is unknown
        position_covariance=covariance.ravel(),
        position_covariance_type=NavSatFix.COVARIANCE_TYPE_KNOWN,
    )


def to_transform(pose: poses.Pose) -> Transform:
    """In the plane."""
    return Transform(translation=Vector3(x=float(pose.x), y=float(pose.y)), rotation=_about_z(pose.yaw))


def from_cells(cells: np.ndarray, resolution: float, origin: tuple[float, float, float], header: Header) -> GridMessage:
    message = GridMessage(header=header, data=array("b", cells.astype(np.int8).tobytes()))
    message.info.height, message.info.width = cells.shape
    message.info.resolution, message.info.origin = float(resolution), to_pose(*origin)
    return message


def to_grid(message: GridMessage) -> OccupancyGrid:
    info, cells = message.info, np.array(message.data, dtype=np.int8)
    if len(cells) != info.height * info.width:
        raise CsilocError(f"it has {len(cells)} cells, not {info.width} x {info.height}")
    resolution = float(str(np.float32(info.resolution)))  # the 0.05 that was meant, not 0.0500000007
    return OccupancyGrid(cells.reshape(info.height, info.width), resolution, from_pose(info.origin))
