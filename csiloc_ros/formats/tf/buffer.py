"""The tree of frames, as tf2's buffer keeps it."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from csiloc_ros.errors import CsilocError
from csiloc_ros.formats.tf.poses import History, Pose
from csiloc_ros.messages import BASE_FRAME, from_stamp

USUAL_BASES = (BASE_FRAME, "base_footprint")  # a robot may have either, or both


class Transform(NamedTuple):
    parent: str
    child: str
    t: float
    pose: Pose
    is_static: bool = False


def to_transform(message: Any, is_static: bool) -> Transform:
    """Of a geometry_msgs/TransformStamped."""
    p, q = message.transform.translation, message.transform.rotation
    norm = math.hypot(q.x, q.y, q.z, q.w)
    if not norm or not math.isfinite(norm + p.x + p.y + p.z):
        raise CsilocError(f"that of {message.child_frame_id} is not valid")
    pose = Pose(p.x, p.y, p.z, q.x / norm, q.y / norm, q.z / norm, q.w / norm)
    parent, child = message.header.frame_id.lstrip("/"), message.child_frame_id.lstrip("/")
    return Transform(parent, child, from_stamp(message.header.stamp), pose, is_static)


class Link(NamedTuple):
    parent: str
    history: History
    hold: float  # s for which it is good beyond its first and last stamp

    @property
    def is_static(self) -> bool:
        return self.hold == math.inf


class Buffer:
    """A frame has the parent that it was given last."""

    def __init__(self, history: Callable[[], History] = History) -> None:
        self.links: dict[str, Link] = {}  # by child
        self._history = history

    def add(self, transform: Transform, hold: float, remember: bool = True) -> None:
        """Without `remember`, only this pose of the link is kept."""
        parent, child, t, pose, is_static = transform
        link = self.links.get(child)
        if not link or link.parent != parent or link.is_static or is_static or not remember:
            link = self.links[child] = Link(parent, self._history(), math.inf if is_static else hold)
        link.history.add(t, pose)

    def chain(self, frame: str, *tops: str) -> list[str]:
        """The frame and its ancestors, up to the root or the first of `tops`."""
        frames = [frame]
        while frames[-1] not in tops and (link := self.links.get(frames[-1])) and link.parent not in frames:
            frames.append(link.parent)  # the last condition ends a circle
        return frames

    def lookup(self, target: str, source: str, t: float | None = None) -> Pose | None:
        """`source` in `target`, at `t` or by each link's latest. None if they are not connected then."""
        down = self.chain(target)
        if (up := self.chain(source, *down))[-1] not in down:
            return None
        ours, theirs = self._composed(up[:-1], t), self._composed(down[: down.index(up[-1])], t)
        return theirs.inverse().then(ours) if ours and theirs else None

    def mount(self, base: str, frame: str) -> Pose | None:
        """A sensor on the base. None for one that the base moves away from, such as a receiver on a wall."""
        on_the_way = self.chain(base, *self.chain(frame))[:-1]
        return self.lookup(base, frame) if all(self.links[each].is_static for each in on_the_way) else None

    def antenna(self, base: str, frame: str, body: str = "") -> complex:
        """Where the radio whose messages name `frame` is on `body`, or else on the base.

        If `frame` is above the base, it is only a driver's default, and the base was named for being the antenna.
        """
        if frame in self.chain(base) or not self.mount(base, frame):
            frame = base
        return (self.mount(body, frame) or self.mount(base, frame) or Pose()).position

    def _composed(self, frames: list[str], t: float | None) -> Pose | None:
        pose = Pose()
        for _, history, hold in map(self.links.__getitem__, frames):
            if not (link := history.poses[-1] if t is None else history.at(t, hold)):
                return None
            pose = link.then(pose)
        return pose


def one_antenna(frames: Mapping[str, bool], place: Callable[[str], complex]) -> complex:
    """For all of a robot's radios, given whether each frame is a ranging tag's. Ranges are sharpest, so tags count."""
    chosen = [frame for frame, is_tag in frames.items() if is_tag] or list(frames)[:1]
    return sum((place(frame) / len(chosen) for frame in chosen), 0j)
