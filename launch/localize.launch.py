"""Localize at a site, from the radios that are given a source and from whatever else publishes measurements.

ros2 launch csiloc_ros localize.launch.py site:=office.csiloc rssi_source:=auto rviz:=true
"""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument
from launch.conditions import IfCondition
from launch.substitutions import LaunchConfiguration

from csiloc_ros.nodes.running.launching import arguments, common_arguments, ingest_nodes, node, recorder, rviz

_SWITCHES = dict.fromkeys(("tf_broadcast", "seed_amcl", "steer", "laser"), bool)
_TEXTS = dict.fromkeys(("wheels", "last_pose", "tags", "odom_frame_id", "base_frame_id"), str)


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            *arguments(
                site="The .csiloc file made by `csiloc build`",
                map_yaml="A floor plan to replace the site's own",
                site_topic="Of a map node that several namespaces share, such as /csiloc/site",
                tf_broadcast="false where something else publishes map->odom",
                seed_amcl="true to give AMCL its initial pose, and no more",
                steer="true to hold map->odom back until it is safe to steer by",
                laser="false to leave `scan` unused",
                wheels="A file that keeps the odometry's calibration",
                last_pose="A file that keeps the pose, as a guess for the next start",
                tags="Where the ranging radios sit on the robot, as for `csiloc track --tags`",
                odom_frame_id="Frame of the odometry",
                base_frame_id="Frame of the robot or person",
            ),
            DeclareLaunchArgument("serve_site", default_value="true", description="false if another map node does"),
            *common_arguments(),
            node("fingerprint_map", IfCondition(LaunchConfiguration("serve_site")), site=str, map_yaml=str),
            node("static_positioning", tags=str),
            node("tracker", **_SWITCHES, **_TEXTS),
            *ingest_nodes(),
            *recorder(),
            *rviz(),
        ]
    )
