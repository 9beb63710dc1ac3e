"""What TF says about the robot: its odometry, its sensors' mounts, and who has a parent. Importable without ROS."""

from __future__ import annotations

import cmath
import math
import time
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from csiloc_ros.errors import CsilocError
from csiloc_ros.formats.messages import yaw_of
from csiloc_ros.measurements import Estimate, Imu, Odometry
from csiloc_ros.nodes.support.robot.poses import History, Pose

_USUAL_ODOM, _USUAL_BASE, _OTHER_BASE = "odom", "base_link", "base_footprint"
_RIVAL_LASTS = 3.0  # s of wall time
_HOLD = 0.5  # s for which the odometry's last transform stays good
_LIKE_A_PHONE = Rotation.from_rotvec([0, 0, math.pi / 2])  # whose y axis points ahead


class Link(NamedTuple):
    parent: str
    translation: tuple[float, ...]
    rotation: tuple[float, ...]  # x, y, z, w
    is_static: bool = False

    @property
    def level(self) -> Pose:
        return Pose.of(self.translation[0], self.translation[1], yaw_of(*self.rotation))


class Frames:
    def __init__(self, map_frame: str, odom: str, base: str, clock: Callable[[], float] = time.monotonic) -> None:
        self.named_odom = ""  # the frame of the odometry's messages
        self.map, self._odom, self._base = (name.lstrip("/") for name in (map_frame, odom, base))
        self._links: dict[str, Link] = {}  # by child, without those from the map
        self._from_map: dict[str, float] = {}  # when another publisher last gave each frame the map as its parent
        self._sent: deque[tuple[float, ...]] = deque(maxlen=500)
        self._odometry, self._clock = History(), clock

    def add(self, child: str, t: float, link: Link) -> Odometry | None:
        """The odometry, if this link is the one that carries it."""
        child, link = child.lstrip("/"), link._replace(parent=link.parent.lstrip("/"))
        if link.parent == self.map:
            if (t, *link.translation) not in self._sent:
                self._from_map[child] = math.inf if link.is_static else self._clock()
            return None
        self._links[child] = link
        if link.is_static or [child] != self._chain()[-2:-1]:
            return None
        self._odometry.add(t, pose := self._base_in_root())
        return Odometry(t, pose.position.real, pose.position.imag, cmath.phase(pose.facing))

    def note_sent(self, t: float, translation: tuple[float, ...]) -> None:
        self._sent.append((t, *translation))

    def root(self, t: float) -> tuple[str, Pose | None] | None:
        """The frame above the base that the map is to be the parent of, and the base in it; None if there is none."""
        if len(chain := self._chain()) < 2:
            return None
        is_fixed = self._links[chain[-2]].is_static
        return chain[-1], self._base_in_root() if is_fixed else self._odometry.at(t, _HOLD)

    @property
    def odom_frame(self) -> str:
        """Where TF has none: the one that the odometry's messages name, unless the user has chosen."""
        return self.named_odom.lstrip("/") if self.named_odom and self._odom == _USUAL_ODOM else self._odom

    def require_free(self, frame: str) -> None:
        if frame == self.map:
            raise CsilocError(f"the odometry is in the frame {frame} already; set tf_broadcast:=false")
        if link := self._links.get(frame):
            cure = f"set global_frame_id:={link.parent} or odom_frame_id:={link.parent}, or tf_broadcast:=false"
            raise CsilocError(f"{frame} has the parent {link.parent} already; {cure}")
        for taken in (frame, *self._chain()):
            if self._clock() - self._from_map.get(taken, -math.inf) < _RIVAL_LASTS:
                cure = "stop it, or set tf_broadcast:=false, or seed_amcl:=true if it is AMCL"
                raise CsilocError(f"something else publishes {self.map}->{taken}; {cure}")

    def mount(self, frame: str) -> tuple[np.ndarray, Rotation] | None:
        """Of a sensor on the base; None for the base itself, and for a frame that is not attached to it."""
        ours, theirs = self._ancestors(frame.lstrip("/")), self._ancestors(self._base_frame)
        if ours[0] == theirs[0] or not (common := next((each for each in ours if each in theirs), "")):
            return None
        (shift, turn), (base_shift, base_turn) = (self._composed(each[: each.index(common)]) for each in (ours, theirs))
        return base_turn.inv().apply(shift - base_shift), base_turn.inv() * turn

    @property
    def _base_frame(self) -> str:
        has_only_other = self._base == _USUAL_BASE and _USUAL_BASE not in self._links and _OTHER_BASE in self._links
        return _OTHER_BASE if has_only_other else self._base

    def _ancestors(self, frame: str) -> list[str]:
        frames = [frame]
        while (link := self._links.get(frames[-1])) and link.parent not in frames:  # frames may form a circle
            frames.append(link.parent)
        return frames

    def _chain(self) -> list[str]:
        """From the base up to the odometry's frame, whatever that is called."""
        frames = self._ancestors(self._base_frame)
        return frames[: frames.index(self._odom) + 1] if self._odom in frames else frames

    def _base_in_root(self) -> Pose:
        pose = Pose(0)
        for frame in self._chain()[:-1]:
            pose = self._links[frame].level.then(pose)
        return pose

    def _composed(self, frames: list[str]) -> tuple[np.ndarray, Rotation]:
        shift, turn = np.zeros(3), Rotation.identity()
        for link in map(self._links.__getitem__, frames):
            own = Rotation.from_quat(link.rotation)
            shift, turn = own.apply(shift) + link.translation, own * turn
        return shift, turn


def upright(sample: Imu, mount: Rotation) -> Imu:
    """As a phone that is held level and ahead would have measured it."""
    turn = _LIKE_A_PHONE * mount
    acceleration, turning = map(tuple, turn.apply(np.array([sample.acceleration, sample.angular_velocity])).tolist())
    orientation = sample.orientation and tuple((Rotation.from_quat(sample.orientation) * turn.inv()).as_quat().tolist())
    return Imu(sample.t, acceleration, turning, orientation)


def moved(pose: Estimate, offset: complex) -> Estimate:
    """To another point of the robot, as far as the heading is known."""
    if not offset:
        return pose
    known = math.exp(-pose.yaw_variance / 2)
    shift, doubt = offset * cmath.rect(known, pose.yaw), abs(offset) ** 2 * (1 - known**2) / 2
    return replace(pose, x=pose.x + shift.real, y=pose.y + shift.imag, covariance=pose.covariance + doubt * np.eye(2))
