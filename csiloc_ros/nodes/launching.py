"""What the launch files share."""

from __future__ import annotations

from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch.condition import Condition
from launch.launch_context import LaunchContext
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue
from launch_ros.substitutions import FindPackageShare


def common_arguments() -> list[DeclareLaunchArgument]:
    config = PathJoinSubstitution([FindPackageShare("csiloc_ros"), "config", "csiloc.yaml"])
    return [
        DeclareLaunchArgument("params_file", default_value=config, description="The nodes' parameters"),
        DeclareLaunchArgument("namespace", default_value="", description="Of every topic but /tf and /clock"),
        DeclareLaunchArgument("use_sim_time", default_value="", description="true to follow /clock"),
    ]


def node(name: str, condition: Condition | None = None, **arguments: type) -> OpaqueFunction:
    """`arguments` are launch arguments, with their types, that override the parameter file unless they are empty."""

    def start(context: LaunchContext) -> list[Node]:
        given = {
            key: ParameterValue(LaunchConfiguration(key), value_type=kind)
            for key, kind in {**arguments, "use_sim_time": bool}.items()
            if LaunchConfiguration(key).perform(context)
        }
        return [
            Node(
                package="csiloc_ros",
                executable=name,
                name=name,
                namespace=LaunchConfiguration("namespace"),
                parameters=[LaunchConfiguration("params_file"), *([given] if given else [])],
                output="screen",
            )
        ]

    return OpaqueFunction(function=start, condition=condition)
