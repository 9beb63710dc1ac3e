"""A robot's path by the transforms in a bag, as rows of t, x, y and yaw."""

from __future__ import annotations

import warnings
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from csiloc_ros.errors import CsilocError, FileError, InputWarning
from csiloc_ros.formats.bags.storage import Bag
from csiloc_ros.formats.messages import from_stamp

_TF = "tf2_msgs/msg/TFMessage"
_HOLD = 5.0  # s for which a slow link, such as map->odom, is good beyond its first and last stamp

_Links = dict[str, dict[str, list[list[float]]]]  # by child and parent: rows of t, x, y, z and a quaternion


class Transforms:
    """A frame may have the robot's namespace before its name."""

    def __init__(self, bag: Bag, namespace: str, map_frame: str, base_frame: str, topic: str = "") -> None:
        self._path, self._prefixes = bag.path, (f"{namespace[1:]}/", "")
        self._topic = topic or (f"{namespace}/tf" if f"{namespace}/tf" in bag.types else "/tf")
        self._moving, self._fixed = _links(bag, self._topic), _links(bag, f"{self._topic}_static")
        self._maps = self._named(map_frame)
        self._bases = self._named(base_frame) if base_frame else self._named("base_link", "base_footprint")

    def in_map(self) -> np.ndarray | None:
        for base in self._bases:
            chain, top = self._chain(base, self._maps)
            if top not in self._maps and len(parents := self._parents(top)) > 1:
                problem = f"{self._topic} gives {top} several parents: {', '.join(parents)}; use --poses"
                raise FileError(self._path, problem)
            if top in self._maps and len(poses := _compose(chain)):
                return poses
        return None

    def odometry(self) -> np.ndarray:
        """In the frame below the map, whatever that is called."""
        for base in self._bases:
            chain, top = self._chain(base, self._named("odom"), without=self._maps)
            if len(poses := _compose(chain)):
                if "odom" not in top:  # it may be a motion capture's truth
                    warnings.warn(f"{self._path}: {top}->{base} is taken for odometry", InputWarning, stacklevel=2)
                return poses
        return np.empty((0, 4))

    def _named(self, *frames: str) -> list[str]:
        return [prefix + frame.lstrip("/") for prefix in self._prefixes for frame in frames]

    def _parents(self, frame: str) -> dict[str, list[list[float]]]:
        return self._moving.get(frame) or self._fixed.get(frame, {})

    def _chain(self, frame: str, tops: Sequence[str], without: Sequence[str] = ()) -> tuple[list[np.ndarray], str]:
        """The links upwards for as long as each frame has one parent, and the frame that they reach."""
        chain: list[np.ndarray] = []
        while frame not in tops and len(chain) <= len(self._moving) + len(self._fixed):  # frames may form a circle
            if len(parents := [each for each in self._parents(frame).items() if each[0] not in without]) != 1:
                break
            [(parent, rows)] = parents
            chain.append(in_time_order(np.array(rows if frame in self._moving else rows[-1:])))
            frame = parent
        return chain, frame


def _links(bag: Bag, topic: str) -> _Links:
    def decode(message: Any) -> list[tuple[str, str, list[float]]]:
        found = []
        for each in message.transforms:
            p, q = each.transform.translation, each.transform.rotation
            row = [from_stamp(each.header.stamp), p.x, p.y, p.z, q.x, q.y, q.z, q.w]
            if not np.isfinite(row).all() or not 0.5 < np.abs(row[4:]).sum() < 3:
                raise CsilocError("not a rigid transform")
            found.append((each.child_frame_id.lstrip("/"), each.header.frame_id.lstrip("/"), row))
        return found

    links: _Links = defaultdict(lambda: defaultdict(list))
    for transforms in bag.read({topic: decode} if bag.types.get(topic) == _TF else {}):
        for child, parent, row in transforms:
            links[child][parent].append(row)
    return links


def _compose(chain: list[np.ndarray]) -> np.ndarray:
    """map->base = map->odom · odom->base, each interpolated to the stamps of the busiest link."""
    from scipy.spatial.transform import Rotation, Slerp  # slow to import, and only this needs it

    if all(len(link) == 1 for link in chain):  # nothing moves
        return np.empty((0, 4))
    t = max(chain, key=len)[:, 0]
    for link in (each for each in chain if len(each) > 1):
        t = t[(t >= link[0, 0] - _HOLD) & (t <= link[-1, 0] + _HOLD)]
    if not len(t):
        return np.empty((0, 4))
    position, forward = np.zeros((len(t), 3)), np.tile([1.0, 0.0, 0.0], (len(t), 1))
    for link in chain:  # from the base upwards
        stamps, turn = link[:, 0], Rotation.from_quat(link[:, 4:])
        turn = Slerp(stamps, turn)(np.clip(t, stamps[0], stamps[-1])) if len(link) > 1 else turn[0]
        shift = np.stack([np.interp(t, stamps, axis) for axis in link[:, 1:4].T], axis=-1)
        position, forward = turn.apply(position) + shift, turn.apply(forward)
    return np.c_[t, position[:, :2], np.arctan2(forward[:, 1], forward[:, 0])]


def in_time_order(rows: np.ndarray) -> np.ndarray:
    return rows[np.unique(rows[:, 0], return_index=True)[1]]
