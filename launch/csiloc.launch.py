"""All the nodes: ingest.launch.py and localize.launch.py, with the arguments of both.

ros2 launch csiloc_ros csiloc.launch.py site:=office.csiloc log:=runs/drive
"""

from pathlib import Path

from launch import LaunchDescription
from launch.actions import IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource


def generate_launch_description() -> LaunchDescription:
    parts = (Path(__file__).with_name(f"{part}.launch.py") for part in ("localize", "ingest"))
    return LaunchDescription([IncludeLaunchDescription(PythonLaunchDescriptionSource(str(part))) for part in parts])
