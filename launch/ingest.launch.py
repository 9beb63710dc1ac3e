"""Publish RSSI, CSI or both from logs.

ros2 launch csiloc_ros ingest.launch.py log:=runs/drive csi:=true
"""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument
from launch.conditions import IfCondition
from launch.substitutions import LaunchConfiguration

from csiloc_ros.nodes.launching import common_arguments, node


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            DeclareLaunchArgument("rssi", default_value="true", description="Start rssi_ingest"),
            DeclareLaunchArgument("csi", default_value="false", description="Start csi_ingest"),
            DeclareLaunchArgument("log", default_value="", description="A log, or the folder of one run's logs"),
            DeclareLaunchArgument("rate", default_value="", description="Seconds of log played per second"),
            DeclareLaunchArgument("loop", default_value="", description="true to start the log again when it ends"),
            *common_arguments(),
            node("rssi_ingest", IfCondition(LaunchConfiguration("rssi")), log=str, rate=float, loop=bool),
            node("csi_ingest", IfCondition(LaunchConfiguration("csi")), log=str, rate=float, loop=bool),
        ]
    )
