"""Where the robot in a bag was, by a pose topic or by /tf."""

from __future__ import annotations

import warnings
from collections import defaultdict
from typing import Any

import numpy as np

from csiloc_ros.errors import CsilocError, FileError, InputWarning
from csiloc_ros.formats.bags.reading import BagOptions, absolute, named_topics, namespace_in, own_topics
from csiloc_ros.formats.bags.storage import Bag, open_bag
from csiloc_ros.formats.files import PathLike
from csiloc_ros.formats.messages import from_pose, from_stamp
from csiloc_ros.maps.trajectory import Trajectory

_POSES = ("geometry_msgs/msg/PoseWithCovarianceStamped", "geometry_msgs/msg/PoseStamped")
_ODOMETRY, _TF = "nav_msgs/msg/Odometry", "tf2_msgs/msg/TFMessage"
_NOT_TRUTH = ("/initialpose", "/goal_pose", "/csiloc/pose", "/csiloc/fix")
_HOLD = 5.0  # s for which a slow link, such as map->odom, is good beyond its first and last stamp

_Links = dict[str, dict[str, list[list[float]]]]  # by child and parent: rows of t, x, y, z and a quaternion


def read_poses(path: PathLike, options: BagOptions | None = None) -> Trajectory:
    poses = read_planar_poses(path, options or BagOptions())
    return Trajectory(poses[:, 0], poses[:, 1:3])


def read_planar_poses(path: PathLike, options: BagOptions) -> np.ndarray:
    """Rows of t, x, y and yaw, in time order."""
    with open_bag(path) as bag:
        namespace, wants_tf = namespace_in(bag, options), absolute(options.poses).endswith("/tf")
        if (wants_tf or not options.poses) and (poses := _from_tf(bag, namespace, options)) is not None:
            return poses
        topics = [each for each in own_topics(bag, namespace, *_POSES) if not each.endswith(_NOT_TRUTH)]
        topics = [] if wants_tf else named_topics(bag, options.poses) or topics
        if len(topics) == 1 and bag.types[topics[0]] in (*_POSES, _ODOMETRY):
            return _from_topic(bag, topics[0], options.map_frame)
        choices = ", ".join(bag.topics(*_POSES, _ODOMETRY)) or "it has none"
        chain = f"{options.map_frame} to {options.base_frame or 'base_link'}"
        problem = f"name a pose topic with --poses ({choices}), or other frames with --map-frame and --base-frame"
        raise FileError(path, f"gives no poses from {chain}; {problem}")


def _from_topic(bag: Bag, topic: str, map_frame: str) -> np.ndarray:
    frames = set()

    def decode(message: Any) -> tuple[float, ...]:
        frames.add(message.header.frame_id.lstrip("/"))
        return from_stamp(message.header.stamp), *from_pose(getattr(message.pose, "pose", message.pose))

    poses = np.array(list(bag.read({topic: decode})))
    if not len(poses):
        raise FileError(bag.path, f"has no usable pose on {topic}")
    if others := {frame for frame in frames if frame and not f"/{frame}".endswith(absolute(map_frame))}:
        message = f"{bag.path}: the poses on {topic} are in the frame {', '.join(sorted(others))}, not {map_frame}"
        warnings.warn(message, InputWarning, stacklevel=2)
    return _in_time_order(poses)


def _from_tf(bag: Bag, namespace: str, options: BagOptions) -> np.ndarray | None:
    own = absolute(options.poses) or (f"{namespace}/tf" if f"{namespace}/tf" in bag.types else "/tf")
    moving, fixed = _links(bag, own), _links(bag, f"{own}_static")
    prefixes = (f"{namespace[1:]}/", "")
    bases = [options.base_frame] if options.base_frame else ["base_link", "base_footprint"]
    maps = {prefix + options.map_frame.lstrip("/") for prefix in prefixes}
    for frame in (prefix + base.lstrip("/") for prefix in prefixes for base in bases):
        chain: list[np.ndarray] = []
        while frame not in maps and (frame in moving or frame in fixed) and len(chain) <= len(moving) + len(fixed):
            parents = moving.get(frame) or fixed[frame]
            if len(parents) > 1:
                raise FileError(bag.path, f"{own} gives {frame} several parents: {', '.join(parents)}; use --poses")
            [(parent, rows)] = parents.items()
            chain.append(_in_time_order(np.array(rows)) if frame in moving else np.array(rows[-1:]))
            frame = parent
        if frame in maps and any(len(link) > 1 for link in chain) and len(poses := _compose(chain)):
            return poses
    return None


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


def _in_time_order(rows: np.ndarray) -> np.ndarray:
    return rows[np.unique(rows[:, 0], return_index=True)[1]]
