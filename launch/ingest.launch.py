"""Publish RSSI, CSI or ranges, and nothing else: for a robot whose tracker runs on another machine.

ros2 launch csiloc_ros ingest.launch.py rssi_source:=auto
ros2 launch csiloc_ros ingest.launch.py rssi_source:=log csi_source:=log log:=runs/drive
"""

from launch import LaunchDescription

from csiloc_ros.nodes.running.launching import common_arguments, ingest_nodes


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription([*common_arguments(), *ingest_nodes()])
