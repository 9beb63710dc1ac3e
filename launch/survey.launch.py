"""Record for `csiloc build`: a drive without places, or a survey beside AMCL or SLAM or by clicking in RViz.

ros2 launch csiloc_ros survey.launch.py output:=office rssi_source:=auto poses:=odometry
ros2 launch csiloc_ros survey.launch.py output:=office rssi_source:=auto
ros2 launch csiloc_ros survey.launch.py output:=office rssi_source:=auto poses:=spots map_yaml:=plan.yaml rviz:=true
"""

from launch import LaunchDescription

from csiloc_ros.nodes.running.launching import arguments, common_arguments, ingest_nodes, node, rviz

_TYPES = {"output": str, "poses": str, "pose_topic": str, "dwell": float, "floor": int, "device": str}


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            *arguments(
                output="The survey's folder; what it already holds is added to",
                poses="odometry for a drive without places; tf or topic beside AMCL or SLAM; spots or walk by clicks",
                pose_topic="For poses:=topic",
                dwell="For poses:=spots: seconds to record after a click",
                floor="The floor that is being surveyed",
                device="A name for the receiver",
                base_frame_id="Frame of the robot",
                map_yaml="A floor plan to show, where nothing publishes `map`",
            ),
            *common_arguments(),
            node("survey_recorder", base_frame_id=str, **_TYPES),
            node("fingerprint_map", map_yaml=str),
            *ingest_nodes(),
            *rviz(),
        ]
    )
