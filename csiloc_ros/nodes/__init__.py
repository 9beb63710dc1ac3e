"""The ROS 2 nodes, one file for each executable: the only code that imports rclpy or a message type."""

from pathlib import Path

# Users' launch files and scripts name `nodes.launching`, `nodes.main` and `nodes.reference`, which lie in running/.
__path__.append(str(Path(__file__).with_name("running")))
