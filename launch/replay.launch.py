"""Localize in a bag, on its own clock. It takes the arguments of localize.launch.py too.

ros2 launch csiloc_ros replay.launch.py site:=office.csiloc bag:=drive rviz:=true
"""

from pathlib import Path

from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, ExecuteProcess, IncludeLaunchDescription, OpaqueFunction, Shutdown
from launch.launch_description_sources import PythonLaunchDescriptionSource

from csiloc_ros.nodes.running.launching import is_true, value

# A bag that was recorded while localizing holds the answers too. They are played under /recorded, for comparison.
_OUTPUTS = "site fix pose navsat room floor floor_plan graph survey anchors radio_map likelihood particles path"


def play(context: LaunchContext) -> list[ExecuteProcess]:
    command = ["ros2", "bag", "play", value(context, "bag"), "--clock", "--rate", value(context, "rate")]
    command += ["--delay", value(context, "delay")]
    command += [flag for name, flag in (("loop", "--loop"), ("paused", "--start-paused")) if is_true(context, name)]
    namespace = f"/{value(context, 'namespace').strip('/')}".rstrip("/")
    outputs = [f"{namespace}/csiloc/{name}" for name in _OUTPUTS.split()]
    command += ["--remap", *(f"{topic}:=/recorded{topic}" for topic in outputs)]
    return [ExecuteProcess(cmd=command, output="screen", on_exit=lambda end, _: [Shutdown()] if end.returncode else [])]


def generate_launch_description() -> LaunchDescription:
    localize = PythonLaunchDescriptionSource(str(Path(__file__).with_name("localize.launch.py")))
    return LaunchDescription(
        [
            DeclareLaunchArgument("bag", description="A bag with measurements"),
            DeclareLaunchArgument("rate", default_value="1.0", description="Seconds of bag played per second"),
            DeclareLaunchArgument("loop", default_value="false", description="true to start again at the end"),
            DeclareLaunchArgument("paused", default_value="false", description="true to start paused"),
            DeclareLaunchArgument("delay", default_value="3.0", description="Seconds for the nodes to start first"),
            IncludeLaunchDescription(localize, launch_arguments={"use_sim_time": "true"}.items()),
            OpaqueFunction(function=play),
        ]
    )
