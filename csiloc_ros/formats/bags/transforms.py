"""What the transforms in a bag say about a robot. Paths are rows of t, x, y and yaw."""

from __future__ import annotations

import math
import warnings
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from csiloc_ros.errors import FileError, InputWarning
from csiloc_ros.formats.bags.storage import Bag
from csiloc_ros.formats.tf.buffer import USUAL_BASES, Buffer, Transform, to_transform
from csiloc_ros.formats.tf.poses import History, Pose
from csiloc_ros.messages import TF_TYPE

_HOLD = 5.0  # s for which a slow link, such as map->odom, is good beyond its first and last stamp

_Links = dict[str, dict[str, list[Transform]]]  # by child and parent


class Transforms:
    """A frame may have the robot's namespace before its name."""

    def __init__(self, bag: Bag, namespace: str, map_frame: str, base_frame: str, topic: str = "") -> None:
        self._path, self._prefixes = bag.path, (f"{namespace[1:]}/", "")
        self._topic = topic or (f"{namespace}/tf" if f"{namespace}/tf" in bag.types else "/tf")
        self._links = _links(bag, f"{self._topic}_static", True) | _links(bag, self._topic, False)
        self._maps = self._named(map_frame)
        self._bases = self._named(base_frame) if base_frame else self._named(*USUAL_BASES)

    def in_map(self) -> np.ndarray | None:
        buffer = self._buffer()
        for base in self._bases:
            top = (chain := buffer.chain(base, *self._maps))[-1]
            if top not in self._maps and len(parents := self._links.get(top, ())) > 1:
                problem = f"{self._topic} gives {top} several parents: {', '.join(parents)}; use --poses"
                raise FileError(self._path, problem)
            if top in self._maps and len(poses := _path(buffer, chain)):
                return poses
        return None

    def odometry(self) -> np.ndarray:
        """In the frame below the map, whatever that is called."""
        for base in self._bases:
            top = (chain := self._robot.chain(base, *self._named("odom")))[-1]
            if len(poses := _path(self._robot, chain)):
                if "odom" not in top:  # it may be a motion capture's truth
                    warnings.warn(f"{self._path}: {top}->{base} is taken for odometry", InputWarning, stacklevel=2)
                return poses
        return np.empty((0, 4))

    def antenna(self, frame: str, body: str = "") -> complex:
        """As `Buffer.antenna`."""
        return self._robot.antenna(self._base, frame.lstrip("/"), body.lstrip("/"))

    def mount(self, frame: str) -> Pose | None:
        """None unless TF has the frame on the base."""
        return self._robot.mount(self._base, frame.lstrip("/")) if self._base else None

    @cached_property
    def _base(self) -> str:
        known = {*self._links, *(parent for parents in self._links.values() for parent in parents)}
        return next((each for each in self._bases if each in known), "")

    def _named(self, *frames: str) -> list[str]:
        return [prefix + frame.lstrip("/") for prefix in self._prefixes for frame in frames]

    @cached_property
    def _robot(self) -> Buffer:
        return self._buffer(without=self._maps)

    def _buffer(self, without: Sequence[str] = ()) -> Buffer:
        """Of the whole recording. The tree ends at a frame with several parents; of equal stamps, the first counts."""
        buffer = Buffer(partial(History, longest_gap=math.inf, memory=math.inf))
        for parents in self._links.values():
            if len(links := [link for parent, link in parents.items() if parent not in without]) == 1:
                stamped = {each.t: each for each in reversed(links[0])}
                if links[0][0].is_static or len(stamped) == 1:
                    buffer.add(links[0][-1], math.inf)
                else:
                    for t in sorted(stamped):
                        buffer.add(stamped[t], _HOLD)
        return buffer


def _links(bag: Bag, topic: str, is_static: bool) -> _Links:
    def decode(message: Any) -> list[Transform]:
        return [to_transform(each, is_static) for each in message.transforms]

    links: _Links = defaultdict(lambda: defaultdict(list))
    for transforms in bag.read({topic: decode} if bag.types.get(topic) == TF_TYPE else {}):
        for each in transforms:
            links[each.child][each.parent].append(each)
    return links


def _path(buffer: Buffer, chain: list[str]) -> np.ndarray:
    """Of the first frame in the last, at the stamps of the busiest link; empty if nothing moves."""
    moving = [link.history.stamps for frame in chain[:-1] if not (link := buffer.links[frame]).is_static]
    poses = ((t, buffer.lookup(chain[-1], chain[0], t)) for t in max(moving, key=len, default=[]))
    return np.reshape([(t, pose.x, pose.y, pose.yaw) for t, pose in poses if pose], (-1, 4))
