"""What a sensor's place on the robot does to its measurements."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from csiloc_ros.formats.tf.poses import Pose
from csiloc_ros.measurements import Imu, LaserScan, MagneticField

MOUNTED = Imu, MagneticField, LaserScan  # the kinds that their sensor's mount changes
HELD_FRAME = "csiloc_held"  # of samples that are in a phone's convention already; no robot's TF has it
_LASER_FRAME = "csiloc_laser"
_LIKE_A_PHONE = Pose.of(0, 0, math.pi / 2)  # whose y axis points ahead


def frame_of(measurement: Any, usual: str) -> str:
    """For its message, such that `as_mounted` gives it back as it is."""
    if isinstance(measurement, LaserScan):
        return _LASER_FRAME if any(measurement.mount) else usual
    return HELD_FRAME if isinstance(measurement, MOUNTED) else usual


def as_mounted(measurement: Any, mount: Pose) -> Any:
    """An IMU's samples become those of a phone that is held level and ahead."""
    if isinstance(measurement, LaserScan):
        side = math.copysign(1, Pose(0, 0, 0, *mount.rotation).then(Pose(z=1)).z)  # upside down, it sweeps clockwise
        angles = {"angle_min": side * measurement.angle_min, "angle_increment": side * measurement.angle_increment}
        return replace(measurement, **angles, mount=(mount.x, mount.y, mount.yaw))  # type: ignore[arg-type]
    turn = _LIKE_A_PHONE.then(Pose(0, 0, 0, *mount.rotation))
    if isinstance(measurement, MagneticField):
        return MagneticField(measurement.t, *turn.then(Pose(measurement.mx, measurement.my, measurement.mz))[:3])
    force, rate = (turn.then(Pose(*each))[:3] for each in (measurement.acceleration, measurement.angular_velocity))
    orientation = measurement.orientation and Pose(0, 0, 0, *measurement.orientation).then(turn.inverse())[3:]
    return Imu(measurement.t, force, rate, orientation)


def as_tags(mounts: Mapping[str, Pose | None]) -> str:
    """As the setting `tags`, if there are several and all are known."""
    places = [f"{frame}:{at.x:.3f},{at.y:.3f},{at.z:.3f}" for frame, at in sorted(mounts.items()) if at]
    return " ".join(places) if len(places) == len(mounts) > 1 else ""
