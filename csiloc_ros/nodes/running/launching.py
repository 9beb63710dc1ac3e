"""What the launch files share."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

from launch.action import Action
from launch.actions import DeclareLaunchArgument, LogInfo, OpaqueFunction, Shutdown
from launch.condition import Condition
from launch.conditions import IfCondition
from launch.events.process import ProcessExited
from launch.launch_context import LaunchContext
from launch.logging import launch_config
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue
from launch_ros.substitutions import FindPackageShare

from csiloc_ros.nodes.running.processes import RADIOS, RECORD_LIMIT, everyday_recording, ingest_sources, remappings

_MISCONFIGURED = 2  # the status of a node that was given a bad parameter or file
_RESPAWN_DELAY = 1.0  # s


def arguments(**descriptions: str) -> list[Action]:
    """Each is empty by default, which leaves the choice to the parameter file."""
    return [DeclareLaunchArgument(name, default_value="", description=text) for name, text in descriptions.items()]


def common_arguments() -> list[Action]:
    return [
        DeclareLaunchArgument("params_file", default_value=_config("csiloc.yaml"), description="Of all the nodes"),
        DeclareLaunchArgument("respawn", default_value="false", description="true to restart a node that dies"),
        *arguments(namespace="Of every topic but /tf, /clock and /diagnostics", use_sim_time="true to follow /clock"),
        *arguments(own_tf="true where the robot has tf and tf_static within its namespace"),
        *arguments(odom_topic="In place of odom", imu_topic="In place of imu and imu/data"),
    ]


def node(name: str, condition: Condition | None = None, **types: type) -> Action:
    """`types` names the launch arguments that override the parameter file unless they are empty."""
    return OpaqueFunction(function=lambda context: [_node(context, name, types)], condition=condition)


def radio_arguments() -> list[Action]:
    return arguments(**{f"{radio}_source": f"Starts {radio}_ingest with this source" for radio in RADIOS})


def ingest_nodes() -> list[Action]:
    """One for each radio that is given a source, with the arguments for that."""

    def start(context: LaunchContext) -> list[Node]:
        sources = {radio: value(context, f"{radio}_source") for radio in RADIOS}
        chosen, types = ingest_sources(sources, value(context, "log")), {"log": str, "rate": float, "loop": bool}
        return [_node(context, name, types, source=source) for name, source in chosen.items()]

    return [
        *radio_arguments(),
        *arguments(
            log="What the source `log` plays; by itself, it means rssi_source:=log",
            rate="Seconds of log played per second",
            loop="true to start the log again when it ends",
        ),
        OpaqueFunction(function=start),
    ]


def recorder() -> list[Action]:
    def start(context: LaunchContext) -> list[Node]:
        recording = everyday_recording(value(context, "record"), float(value(context, "record_limit")))
        return [_node(context, "survey_recorder", {"base_frame_id": str}, **recording)] if recording["output"] else []

    return [
        *arguments(record="A folder in which to keep the runs as drives, for `csiloc build`"),
        DeclareLaunchArgument("record_limit", default_value=f"{RECORD_LIMIT:g}", description="MB; the oldest go first"),
        OpaqueFunction(function=start),
    ]


def rviz() -> list[Action]:
    def start(context: LaunchContext) -> list[Node]:
        from csiloc_ros.nodes.running.view import framed  # slow to import, and only RViz needs it

        shipped, folder = Path(_config("csiloc.rviz").perform(context)), Path(launch_config.log_dir)
        configuration = framed(shipped, value(context, "site"), value(context, "map_yaml"), folder)
        where: dict[str, object] = {"namespace": value(context, "namespace"), "parameters": _overrides(context, {})}
        where["remappings"] = _remappings(context)
        return [Node(package="rviz2", executable="rviz2", arguments=["-d", str(configuration)], **where)]

    return [
        DeclareLaunchArgument("rviz", default_value="false", description="true to start RViz"),
        OpaqueFunction(function=start, condition=IfCondition(LaunchConfiguration("rviz"))),
    ]


def value(context: LaunchContext, argument: str) -> str:
    return context.launch_configurations.get(argument, "")


def is_true(context: LaunchContext, argument: str) -> bool:
    return bool(value(context, argument)) and IfCondition(LaunchConfiguration(argument)).evaluate(context)


def _node(context: LaunchContext, name: str, types: Mapping[str, type], **fixed: object) -> Node:
    return Node(
        package="csiloc_ros",
        executable=name,
        name=name,
        namespace=LaunchConfiguration("namespace"),
        parameters=[LaunchConfiguration("params_file"), *_overrides(context, types, **fixed)],
        remappings=_remappings(context),
        output="screen",
        on_exit=end_all_if_misconfigured,
        respawn=is_true(context, "respawn"),
        respawn_delay=_RESPAWN_DELAY,
    )


def _remappings(context: LaunchContext) -> list[tuple[str, str]]:
    return remappings(
        is_true(context, "own_tf"), *(value(context, f"{each}_topic") for each in ("site", "odom", "imu"))
    )


def _overrides(context: LaunchContext, types: Mapping[str, type], **fixed: object) -> list[dict[str, object]]:
    given = {
        key: ParameterValue(LaunchConfiguration(key), value_type=kind)
        for key, kind in {**types, "use_sim_time": bool}.items()
        if value(context, key)
    }
    if "tags" in given:
        from csiloc_ros.formats.tables.anchors import tags_setting  # slow to import

        given["tags"] = ParameterValue(tags_setting(value(context, "tags")), value_type=str)
    return [given | fixed] if given or fixed else []


def end_all_if_misconfigured(event: ProcessExited, _: LaunchContext) -> list[Action]:
    """Its message would otherwise scroll away under the rest. After any other death, the rest carry on."""
    if event.returncode != _MISCONFIGURED:
        return []
    return [LogInfo(msg=f"{event.process_name} cannot run as it was configured; stopping the rest"), Shutdown()]


def _config(name: str) -> PathJoinSubstitution:
    return PathJoinSubstitution([FindPackageShare("csiloc_ros"), "config", name])
