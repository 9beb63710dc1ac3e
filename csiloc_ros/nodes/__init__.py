"""The ROS 2 nodes: the only code that imports rclpy or a message type."""

import pkgutil

import csiloc_ros

# Where the sources are imported from a checkout, the generated `msg` and `srv` lie in another folder of that name.
csiloc_ros.__path__ = pkgutil.extend_path(csiloc_ros.__path__, csiloc_ros.__name__)
