"""Localize at a site from the measurements on csiloc/rssi, csiloc/csi and csiloc/ranges.

ros2 launch csiloc_ros localize.launch.py site:=office.csiloc
"""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument
from launch.conditions import IfCondition
from launch.substitutions import LaunchConfiguration

from csiloc_ros.nodes.launching import common_arguments, node


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            DeclareLaunchArgument("site", default_value="", description="The .csiloc file made by `csiloc build`"),
            DeclareLaunchArgument("map_yaml", default_value="", description="A floor plan to replace the site's own"),
            DeclareLaunchArgument("serve_site", default_value="true", description="false if another machine does"),
            *common_arguments(),
            node("fingerprint_map", IfCondition(LaunchConfiguration("serve_site")), site=str, map_yaml=str),
            node("static_positioning"),
            node("tracker"),
        ]
    )
