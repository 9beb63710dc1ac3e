"""ROS 2 bags through the rosbags library, which needs no ROS."""

from csiloc_ros.formats.bags.poses import read_poses
from csiloc_ros.formats.bags.reading import BagOptions, read_bag
from csiloc_ros.formats.bags.writing import write_bag

__all__ = ["BagOptions", "read_bag", "read_poses", "write_bag"]
