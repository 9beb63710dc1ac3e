"""In place of Nav2's launch file of this name, with its arguments: map_server, and the tracker where AMCL was.

ros2 launch csiloc_ros localization_launch.py map:=office.yaml site:=office.csiloc rssi_source:=auto steer:=true
"""

from pathlib import Path

from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterFile
from nav2_common.launch import RewrittenYaml

from csiloc_ros.nodes.running.launching import arguments, end_all_if_misconfigured, is_true, radio_arguments, value
from csiloc_ros.nodes.running.processes import RADIOS, ingest_sources, remappings


def start(context: LaunchContext) -> list[Node]:
    plan, namespace, file = (value(context, name) for name in ("map", "namespace", "params_file"))
    site = value(context, "site") or str(Path(plan or "site").with_suffix(".csiloc"))
    rewritten = file and RewrittenYaml(source_file=file, root_key=namespace, param_rewrites={}, convert_types=True)
    common = [ParameterFile(rewritten, allow_substs=True)] if file else []

    def node(package: str, executable: str, name: str = "", **parameters: object) -> Node:
        return Node(
            package=package,
            executable=executable,
            name=name or executable,
            namespace=namespace if namespace and not value(context, "ros_namespace") else None,  # or it was pushed
            parameters=[*common, {"use_sim_time": is_true(context, "use_sim_time"), **parameters}],
            remappings=remappings(True, "", value(context, "odom_topic"), value(context, "imu_topic")),
            arguments=["--ros-args", "--log-level", value(context, "log_level")],
            respawn=is_true(context, "use_respawn"),
            output="screen",
            on_exit=end_all_if_misconfigured,
        )

    sources = ingest_sources({radio: value(context, f"{radio}_source") for radio in RADIOS}, "")
    # The manager waits only 2 s for an answer, so each node is activated before it is sent anything to load.
    managed = {"node_names": ["tracker", "fingerprint_map", "map_server"], "bond_timeout": 0.0}  # ours keep no bond
    autostart = is_true(context, "autostart")
    # It notices a restart only by a bond. So ours then activate themselves, and it keeps map_server's.
    if by_themselves := autostart and is_true(context, "use_respawn"):
        managed = {"node_names": ["map_server"]}
    steering = {"steer": True} if is_true(context, "steer") else {}
    return [
        node("nav2_map_server", "map_server", **({"yaml_filename": plan} if plan else {})),
        node("csiloc_ros", "fingerprint_map", site=site, autostart=by_themselves),
        node("csiloc_ros", "tracker", autostart=by_themselves, **steering),
        *(node("csiloc_ros", name, source=source) for name, source in sources.items()),
        node(
            "nav2_lifecycle_manager",
            "lifecycle_manager",
            "lifecycle_manager_localization",
            autostart=autostart,
            **managed,
        ),
    ]


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            *arguments(
                map="The floor plan, for map_server",
                site="The .csiloc file; by default named like the map",
                steer="true to hold map->odom back until it is safe to steer by",
                params_file="Nav2's; it may have sections for our nodes too",
                namespace="Of every topic, tf included",
                use_sim_time="true to follow /clock",
                use_respawn="true to restart a node that dies",
                use_composition="Ignored: Python nodes run in processes of their own",
                container_name="Ignored",
                odom_topic="In place of odom",
                imu_topic="In place of imu and imu/data",
            ),
            DeclareLaunchArgument(
                "autostart", default_value="true", description="false to wait for the manager's call"
            ),
            DeclareLaunchArgument("log_level", default_value="info"),
            *radio_arguments(),
            OpaqueFunction(function=start),
        ]
    )
