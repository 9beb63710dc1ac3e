"""Every topic with its type and quality of service. Names are relative, so a namespace gives a robot its own set."""

from __future__ import annotations

from typing import Any, NamedTuple

from geometry_msgs.msg import PoseArray, PoseWithCovarianceStamped
from nav_msgs.msg import OccupancyGrid, Odometry, Path
from rclpy.qos import DurabilityPolicy, QoSProfile
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Imu
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import MarkerArray

from csiloc_ros.msg import CsiBatch, RangeBatch, RssiScan, Site


class Topic(NamedTuple):
    name: str
    type: Any
    qos: QoSProfile


_LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_EVENTS = QoSProfile(depth=100)
_STREAM = QoSProfile(depth=2000)  # deep enough to outlast the loading of a site

RSSI = Topic("csiloc/rssi", RssiScan, _STREAM)
CSI = Topic("csiloc/csi", CsiBatch, _STREAM)
RANGES = Topic("csiloc/ranges", RangeBatch, _STREAM)
ODOM = Topic("odom", Odometry, _STREAM)
IMU = Topic("imu", Imu, _STREAM)
INITIAL_POSE = Topic("initialpose", PoseWithCovarianceStamped, _EVENTS)
MAP = Topic("map", OccupancyGrid, _LATCHED)

SITE = Topic("csiloc/site", Site, _LATCHED)
GRAPH = Topic("csiloc/graph", MarkerArray, _LATCHED)
FIX = Topic("csiloc/fix", PoseWithCovarianceStamped, _EVENTS)
POSE = Topic("csiloc/pose", PoseWithCovarianceStamped, _LATCHED)
PARTICLES = Topic("csiloc/particles", PoseArray, QoSProfile(depth=1))
PATH = Topic("csiloc/path", Path, QoSProfile(depth=1))
TF = Topic("/tf", TFMessage, _EVENTS)
CLOCK = Topic("/clock", Clock, QoSProfile(depth=1))
