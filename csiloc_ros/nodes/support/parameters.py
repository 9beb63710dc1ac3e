"""The parameters that only nodes have; the methods' own are in `Settings`. Importable without ROS."""

from __future__ import annotations

import math
from dataclasses import dataclass

from csiloc_ros.nodes.running.processes import RECORD_LIMIT
from csiloc_ros.parameters import ParameterSet, parameter


@dataclass(frozen=True, kw_only=True)
class HealthParameters(ParameterSet):
    stale_after: float = parameter(10.0, "A topic this long silent is reported as stale", "s", (0.1, 86400.0))


@dataclass(frozen=True, kw_only=True)
class LifecycleParameters(ParameterSet):
    autostart: bool = parameter(True, "False to wait for a lifecycle manager")


@dataclass(frozen=True, kw_only=True)
class ReplayParameters(ParameterSet):
    rate: float = parameter(1.0, "Seconds of log played per second", limits=(0.001, 1000.0))
    loop: bool = parameter(False, "Start the log again when it ends")
    subscribers: int = parameter(1, "The log starts once this many nodes subscribe", limits=(0, 1000))
    wait: float = parameter(30.0, "Longest wait for the subscribers", "s", (0.0, 3600.0))


@dataclass(frozen=True, kw_only=True)
class IngestParameters(ParameterSet):
    source: str = parameter("auto", "`log`, a live source, or `auto`")
    log: str = parameter("", "A log, or the folder of one run's logs")
    frame_id: str = parameter("base_link", "Frame of the antenna")


@dataclass(frozen=True, kw_only=True)
class RangeTopicParameters(ParameterSet):
    topics: str = parameter("", "For topics: sensor_msgs/Range topics, between spaces")


@dataclass(frozen=True, kw_only=True)
class MapParameters(ParameterSet):
    site: str = parameter("", "The .csiloc file; without one, only the graph is published")
    map_yaml: str = parameter("", "A map_server file to replace the site's floor plan")
    global_frame_id: str = parameter("map", "Frame of the site's coordinates")


@dataclass(frozen=True, kw_only=True)
class ViewParameters(ParameterSet):
    transmitter: str = parameter("", "Whose radio map is drawn, or `magnetic`; empty for the most widely heard")
    floor: int = parameter(0, "The nearest floor to this is drawn", limits=(-1000, 1000))
    follow_floor: bool = parameter(True, "Draw the tracker's floor when it changes")


@dataclass(frozen=True, kw_only=True)
class LocalizerParameters(ParameterSet):
    global_frame_id: str = parameter("map", "Frame of the published poses")
    reliable: bool = parameter(False, "Subscribe to measurements reliably, which their publishers must offer")
    loop_threshold: float = parameter(1.0, "Stamps that go back further mean a restarted recording", "s", (0.01, 1e9))


@dataclass(frozen=True, kw_only=True)
class TrackerParameters(ParameterSet):
    odom_frame_id: str = parameter("odom", "Frame of the odometry; by default whatever TF or the messages call it")
    base_frame_id: str = parameter("base_link", "Frame of the robot or person")
    tf_broadcast: bool = parameter(True, "Publish map->odom, or map->base where there is no odometry")
    transform_tolerance: float = parameter(1.0, "The transform is post-dated by this much", "s", (0.0, 60.0))
    publish_period: float = parameter(0.05, "Least time between two poses; a whole scan always gives one", "s", (0, 60))
    wheels: str = parameter("", "File that keeps what is learned of the odometry")
    last_pose: str = parameter("", "File that keeps the pose, as a guess for the next start")
    steer: bool = parameter(False, "Publish the transform only while `tracking`, and ease small corrections in")
    tracking_sigma: float = parameter(1.5, "`tracking` needs a position this sure", "m", (0.01, 1000.0))
    seed_amcl: bool = parameter(False, "Only give AMCL its start: publish `initialpose`, and no transform")
    seed_sigma: float = parameter(
        2.0, "AMCL is seeded once the heading is known, and the position this sure", "m", (0.01, 1000.0)
    )
    datum_latitude: float = parameter(
        0.0, "Of the map's origin; with both 0, the site's own datum counts, if it has one", "°", (-90.0, 90.0)
    )
    datum_longitude: float = parameter(0.0, "Of the map's origin", "°", (-180.0, 180.0))
    datum_yaw: float = parameter(0.0, "From east to the map's x axis, anticlockwise", "rad", (-math.tau, math.tau))


@dataclass(frozen=True, kw_only=True)
class TargetIngestParameters(ParameterSet):
    log: str = parameter("", "A recording or log to play")
    record: str = parameter("", "A folder to keep what arrives in")
    record_limit: float = parameter(RECORD_LIMIT, "For each target; its oldest drives go first", "MB", (0.0, 1e7))


@dataclass(frozen=True, kw_only=True)
class TargetTrackerParameters(ParameterSet):
    global_frame_id: str = parameter("map", "Frame of the published poses")
    tf_broadcast: bool = parameter(True, "Publish each target's frame")


@dataclass(frozen=True, kw_only=True)
class SurveyParameters(ParameterSet):
    output: str = parameter("survey", "The survey's folder; what it already holds is added to")
    poses: str = parameter(
        "tf",
        "Where the places come from; `odometry` records a drive, for `csiloc build` to place",
        choices=("tf", "topic", "spots", "walk", "odometry"),
    )
    pose_topic: str = parameter("amcl_pose", "For `topic`, and for a drive's marks; slam_toolbox's is `pose`")
    max_pose_sigma: float = parameter(
        1.0, "For `topic`: nothing is saved while the pose is less sure", "m", (0.0, 1000.0)
    )
    dwell: float = parameter(10.0, "For `spots`: how long to record after a click", "s", (0.1, 3600.0))
    marks: bool = parameter(True, "For `odometry`: a clicked point or an initial pose marks where the receiver is")
    disk_limit: float = parameter(
        0.0, "For `odometry`: beyond this, the oldest drives are deleted; 0 for never", "MB", (0.0, 1e7)
    )
    floor: int = parameter(0, "The floor that is being surveyed", limits=(-1000, 1000))
    device: str = parameter("", "The receiver's name, where a survey has several")
    global_frame_id: str = parameter("map", "Frame of the site's coordinates")
    base_frame_id: str = parameter("base_link", "Frame of the robot")
    reliable: bool = parameter(False, "Subscribe to measurements reliably, which their publishers must offer")


@dataclass(frozen=True, kw_only=True)
class SimulatorParameters(ParameterSet):
    seed: int = parameter(0, "As given to `csiloc simulate`", limits=(0, 2**31 - 1))
