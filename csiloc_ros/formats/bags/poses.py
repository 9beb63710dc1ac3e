"""Where the robot in a bag was, by a pose topic or by /tf."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np

from csiloc_ros.errors import FileError, InputWarning
from csiloc_ros.formats.bags.reading import BagOptions, absolute, named_topics, namespace_in, own_topics
from csiloc_ros.formats.bags.storage import Bag, open_bag
from csiloc_ros.formats.bags.transforms import Transforms
from csiloc_ros.formats.files import PathLike
from csiloc_ros.kinds import codecs
from csiloc_ros.maps.trajectory import Trajectory
from csiloc_ros.messages import from_pose, from_stamp

_POSES = ("geometry_msgs/msg/PoseWithCovarianceStamped", "geometry_msgs/msg/PoseStamped")
_ODOMETRY = "nav_msgs/msg/Odometry"
_NOT_TRUTH = ("/initialpose", "/goal_pose", "/csiloc/pose", "/csiloc/fix")


def read_poses(path: PathLike, options: BagOptions | None = None) -> Trajectory:
    poses = read_planar_poses(path, options or BagOptions())
    return Trajectory(poses[:, 0], poses[:, 1:3])


def read_planar_poses(path: PathLike, options: BagOptions) -> np.ndarray:
    """Rows of t, x, y and yaw, in time order."""
    with open_bag(path) as bag:
        namespace, wants_tf = namespace_in(bag, options), absolute(options.poses).endswith("/tf")
        if wants_tf or not options.poses:
            tree = Transforms(bag, namespace, options.map_frame, options.base_frame, absolute(options.poses))
            if (poses := tree.in_map()) is not None:
                return poses
        measured = [f"/{codec.topic}" for codec in codecs().values()]
        topics = [each for each in own_topics(bag, namespace, *_POSES) if not each.endswith((*_NOT_TRUTH, *measured))]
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
    return poses[np.unique(poses[:, 0], return_index=True)[1]]
