"""Every topic with its type and quality of service. Names are relative, so a namespace gives a robot its own set."""

from __future__ import annotations

from functools import cache
from importlib import import_module
from typing import Any, NamedTuple

from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PointStamped, PoseArray, PoseStamped, PoseWithCovarianceStamped, Twist
from nav_msgs.msg import OccupancyGrid, Path
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import NavSatFix, PointCloud2
from std_msgs.msg import Int32, String
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import MarkerArray

from csiloc_ros import messages
from csiloc_ros.msg import Room, Site, TargetArray, TargetEvent, TargetReports


class Topic(NamedTuple):
    name: str
    type: Any
    qos: QoSProfile


_LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_EVENTS = QoSProfile(depth=100)
_STREAM = QoSProfile(depth=2000)  # deep enough to outlast the loading of a site
ANY_PUBLISHER = QoSProfile(depth=_STREAM.depth, reliability=ReliabilityPolicy.BEST_EFFORT)


@cache
def message_type(type_name: str) -> Any:
    module, _, name = type_name.replace("/", ".").rpartition(".")
    return getattr(import_module(module), name)


def topic_of(codec: messages.Codec) -> Topic:
    return Topic(codec.topic, message_type(codec.type_name), _STREAM)


# Nodes take the topics of measurements from the table of kinds. These names are for code that means one of them.
RSSI, CSI, RANGES = map(topic_of, (messages.RSSI, messages.CSI, messages.RANGES))
ODOM, IMU, PRESSURE = map(topic_of, (messages.ODOM, messages.IMU, messages.PRESSURE))
BODY, GPS, POSITION = map(topic_of, (messages.BODY, messages.SATELLITES, messages.POSITIONS))
IMU_DATA = IMU._replace(name="imu/data")  # as in REP 145

INITIAL_POSE = Topic("initialpose", PoseWithCovarianceStamped, _EVENTS)
AMCL_POSE = Topic("amcl_pose", PoseWithCovarianceStamped, _LATCHED)
CLICKED_POINT = Topic("clicked_point", PointStamped, _EVENTS)
MAP = Topic("map", OccupancyGrid, _LATCHED)
VELOCITY = Topic("cmd_vel", Twist, _EVENTS)
TRUTH = Topic("csiloc/simulator/truth", PoseStamped, _EVENTS)
CARRY = Topic("csiloc/simulator/carry", PoseWithCovarianceStamped, _EVENTS)

SITE = Topic("csiloc/site", Site, _LATCHED)
FIX = Topic("csiloc/fix", PoseWithCovarianceStamped, _EVENTS)
POSE = Topic("csiloc/pose", PoseWithCovarianceStamped, _LATCHED)
STATE = Topic("csiloc/state", String, _LATCHED)
ROOM = Topic("csiloc/room", Room, _LATCHED)
NAVSAT = Topic("csiloc/navsat", NavSatFix, _EVENTS)
FLOOR = Topic("csiloc/floor", Int32, _LATCHED)
TARGET_REPORTS = Topic("csiloc/target_reports", TargetReports, _STREAM)
TARGETS = Topic("csiloc/targets", TargetArray, _EVENTS)
TARGET_EVENTS = Topic("csiloc/target_events", TargetEvent, _STREAM)  # a whole crowd may go at once
TF = Topic("/tf", TFMessage, _EVENTS)
TF_STATIC = Topic("/tf_static", TFMessage, QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL))
CLOCK = Topic("/clock", Clock, QoSProfile(depth=1))
DIAGNOSTICS = Topic("/diagnostics", DiagnosticArray, _EVENTS)

FLOOR_PLAN = Topic("csiloc/floor_plan", OccupancyGrid, _LATCHED)
GRAPH = Topic("csiloc/graph", MarkerArray, _LATCHED)
SURVEY = Topic("csiloc/survey", PointCloud2, _LATCHED)
ANCHORS = Topic("csiloc/anchors", MarkerArray, _LATCHED)
RADIO_MAP = Topic("csiloc/radio_map", OccupancyGrid, _LATCHED)
LIKELIHOOD = Topic("csiloc/likelihood", OccupancyGrid, _LATCHED)
PARTICLES = Topic("csiloc/particles", PoseArray, _LATCHED)
PATH = Topic("csiloc/path", Path, _LATCHED)
TARGET_MARKERS = Topic("csiloc/target_markers", MarkerArray, _LATCHED)
COVERAGE = Topic("csiloc/coverage", OccupancyGrid, _LATCHED)
