"""What a sensor's place on the robot does to its measurements."""

from __future__ import annotations

import math
from collections.abc import Mapping

from csiloc_ros.formats.tf.poses import Pose
from csiloc_ros.measurements import Imu

HELD_FRAME = "csiloc_held"  # of samples that are in a phone's convention already; no robot's TF has it
_LIKE_A_PHONE = Pose.of(0, 0, math.pi / 2)  # whose y axis points ahead


def upright(sample: Imu, mount: Pose) -> Imu:
    """As a phone that is held level and ahead would have measured it."""
    turn = _LIKE_A_PHONE.then(Pose(0, 0, 0, *mount.rotation))
    force, rate = (turn.then(Pose(*each))[:3] for each in (sample.acceleration, sample.angular_velocity))
    return Imu(
        sample.t, force, rate, sample.orientation and Pose(0, 0, 0, *sample.orientation).then(turn.inverse())[3:]
    )


def as_tags(mounts: Mapping[str, Pose | None]) -> str:
    """As the setting `tags`, if there are several and all are known."""
    places = [f"{frame}:{at.x:.3f},{at.y:.3f},{at.z:.3f}" for frame, at in sorted(mounts.items()) if at]
    return " ".join(places) if len(places) == len(mounts) > 1 else ""
