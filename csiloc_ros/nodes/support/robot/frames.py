"""What TF says about the robot: its odometry, its sensors' mounts, and who has a parent. Importable without ROS."""

from __future__ import annotations

import cmath
import math
import time
from collections import deque
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from csiloc_ros.errors import CsilocError
from csiloc_ros.formats.tf.buffer import USUAL_BASES, Buffer, Transform
from csiloc_ros.formats.tf.poses import LONGEST_GAP, Pose
from csiloc_ros.measurements import Estimate, Odometry

_USUAL_ODOM = "odom"
_RIVAL_LASTS = 3.0  # s of wall time
_HOLD = 0.5  # s for which a moving link stays good, unless it is map->odom


class Frames:
    def __init__(self, map_frame: str, odom: str, base: str, clock: Callable[[], float] = time.monotonic) -> None:
        self.named_odom = ""  # the frame of the odometry's messages
        self.map, self._odom, self._base = (name.lstrip("/") for name in (map_frame, odom, base))
        self._whole, self._robot = Buffer(), Buffer()  # the second lacks the links from the map, which may be rivals
        self._from_map: dict[str, float] = {}  # when another publisher last gave each frame the map as its parent
        self._sent: deque[tuple[float, ...]] = deque(maxlen=500)
        self._clock = clock

    def add(self, transform: Transform) -> Odometry | None:
        """The odometry, if this link is the one that carries it."""
        if transform.parent == self.map:
            if (transform.t, *transform.pose[:3]) not in self._sent:
                self._from_map[transform.child] = math.inf if transform.is_static else self._clock()
                self._keep(
                    self._whole, transform, _HOLD if transform.child in (self._base, *USUAL_BASES) else LONGEST_GAP
                )
            return None
        self._keep(self._whole, transform, _HOLD)
        self._keep(self._robot, transform, _HOLD)
        chain = self._chain()
        if transform.child != self._carrier(chain) or not (pose := self._robot.lookup(chain[-1], chain[0])):
            return None
        return Odometry(transform.t, pose.x, pose.y, pose.yaw)

    def at(self, t: float) -> Pose | None:
        """The base in the map, as others have published it."""
        return self._whole.lookup(self.map, self._base_frame, t)

    def note_sent(self, t: float, translation: tuple[float, ...]) -> None:
        self._sent.append((t, *translation))

    def root(self, t: float) -> tuple[str, Pose | None] | None:
        """The frame above the base that the map is to be the parent of, and the base in it; None if there is none."""
        if len(chain := self._chain()) < 2:
            return None
        carrier = self._carrier(chain) or chain[0]
        upper, lower = self._robot.lookup(chain[-1], carrier, t), self._robot.lookup(carrier, chain[0])
        return chain[-1], upper.then(lower) if upper and lower else None

    @property
    def odom_frame(self) -> str:
        """Where TF has none: the one that the odometry's messages name, unless the user has chosen."""
        return self.named_odom.lstrip("/") if self.named_odom and self._odom == _USUAL_ODOM else self._odom

    def require_free(self, frame: str) -> None:
        if frame == self.map:
            raise CsilocError(f"the odometry is in the frame {frame} already; set tf_broadcast:=false")
        if link := self._robot.links.get(frame):
            cure = f"set global_frame_id:={link.parent} or odom_frame_id:={link.parent}, or tf_broadcast:=false"
            raise CsilocError(f"{frame} has the parent {link.parent} already; {cure}")
        for taken in (frame, *self._chain()):
            if self._clock() - self._from_map.get(taken, -math.inf) < _RIVAL_LASTS:
                cure = "stop it, or set tf_broadcast:=false, or seed_amcl:=true if it is AMCL"
                raise CsilocError(f"something else publishes {self.map}->{taken}; {cure}")

    def mount(self, frame: str) -> Pose | None:
        """Of a sensor on the base; None for a frame that is not attached to it."""
        frame, base = frame.lstrip("/"), self._base_frame
        return Pose() if frame == base else self._robot.mount(base, frame)

    def antenna(self, frame: str, body: str = "") -> complex:
        """As `Buffer.antenna`."""
        return self._robot.antenna(self._base_frame, frame.lstrip("/"), body.lstrip("/"))

    def _keep(self, buffer: Buffer, transform: Transform, hold: float) -> None:
        """A minute of every joint would take more memory than the rest of the node."""
        buffer.add(transform, hold, remember=transform.child in buffer.chain(self._base_frame) + buffer.chain(self.map))

    @property
    def _base_frame(self) -> str:
        bases = USUAL_BASES if self._base == USUAL_BASES[0] else ()
        return next(
            (each for links in (self._robot.links, self._from_map) for each in bases if each in links), self._base
        )

    def _chain(self) -> list[str]:
        """From the base up to the odometry's frame, whatever that is called."""
        return self._robot.chain(self._base_frame, self._odom)

    def _carrier(self, chain: list[str]) -> str | None:
        """The child of the highest link that moves."""
        return next((each for each in reversed(chain[:-1]) if not self._robot.links[each].is_static), None)


def moved(pose: Estimate, offset: complex) -> Estimate:
    """To another point of the robot, as far as the heading is known."""
    if not offset:
        return pose
    known = math.exp(-pose.yaw_variance / 2)
    shift, doubt = offset * cmath.rect(known, pose.yaw), abs(offset) ** 2 * (1 - known**2) / 2
    return replace(pose, x=pose.x + shift.real, y=pose.y + shift.imag, covariance=pose.covariance + doubt * np.eye(2))
