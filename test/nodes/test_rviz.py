"""config/csiloc.rviz against the running nodes."""

import math
from pathlib import Path

import numpy as np
import pytest
import yaml

pytest.importorskip("rclpy", reason="needs ROS 2: use ./run pytest")

from geometry_msgs.msg import PointStamped, PoseArray, PoseWithCovarianceStamped
from nav_msgs.msg import OccupancyGrid
from nav_msgs.msg import Path as PathMessage
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import PointCloud2
from visualization_msgs.msg import MarkerArray

from csiloc_ros.formats.site_file import read_site
from csiloc_ros.nodes.support import topics
from csiloc_ros.nodes.support.base import CsilocNode, executing
from csiloc_ros.nodes.support.drawing import heat_map
from csiloc_ros.nodes.support.geometry import to_estimate, to_grid, to_header
from csiloc_ros.nodes.support.layers import Layers

CONFIG = yaml.safe_load((Path(__file__).parents[2] / "config/csiloc.rviz").read_text())["Visualization Manager"]
TYPES = {  # as in plugins_description.xml of rviz_default_plugins
    "Map": OccupancyGrid,
    "MarkerArray": MarkerArray,
    "PointCloud2": PointCloud2,
    "PoseArray": PoseArray,
    "Path": PathMessage,
    "PoseWithCovariance": PoseWithCovarianceStamped,
    "SetInitialPose": PoseWithCovarianceStamped,
    "PublishPoint": PointStamped,
}


def topic_of(entry):
    given = entry["Topic"]
    qos = QoSProfile(
        depth=given["Depth"],
        reliability=ReliabilityPolicy[given["Reliability Policy"].upper().replace(" ", "_")],
        durability=DurabilityPolicy[given["Durability Policy"].upper().replace(" ", "_")],
    )
    return topics.Topic(given["Value"], TYPES[entry["Class"].removeprefix("rviz_default_plugins/")], qos)


def hottest(message):
    grid = to_grid(message)
    return grid.to_metres(*np.nonzero(grid.cells == grid.cells.max())).mean(axis=0)


@pytest.fixture(scope="module")
def shown(shared_network, shared_site, drive, tmp_path_factory):
    """What each display has received, when it subscribes as the file says."""
    network, shown = shared_network, {}
    static = network.start("static_positioning", reliable=True)
    network.start("survey_recorder", output=tmp_path_factory.mktemp("survey"), poses="spots")
    for display in CONFIG["Displays"]:
        topic, shown[display["Name"]] = topic_of(display), []
        network.node.create_subscription(topic.type, topic.name, shown[display["Name"]].append, topic.qos)
    network.start_tracker(shared_site)
    network.until(lambda: "using the site" in static.output)
    network.connect("static_positioning")
    network.send(drive.between(0, 10.01))
    for name in ("Pose", "Single fix", "Likelihood", "Particles", "Path"):
        network.until_stamp(shown[name], drive.start + (9.5 if name == "Path" else 10))
    network.until(lambda: all(shown.values()))
    return shown


def test_every_display_is_fed_in_the_fixed_frame(shown):
    parts = [part for messages in shown.values() for part in getattr(messages[-1], "markers", messages)]
    assert {part.header.frame_id for part in parts} == {CONFIG["Global Options"]["Fixed Frame"]}


@pytest.mark.parametrize("tool", [tool for tool in CONFIG["Tools"] if "Topic" in tool], ids=lambda tool: tool["Class"])
def test_every_tool_is_heard(shown, shared_network, tool):
    topic = topic_of(tool)
    (reader,) = shared_network.node.get_subscriptions_info_by_topic(f"{shared_network.namespace}/{topic.name}")
    assert reader.topic_type == f"geometry_msgs/msg/{topic.type.__name__}"
    assert (reader.qos_profile.reliability, reader.qos_profile.durability) == (
        topic.qos.reliability,
        topic.qos.durability,
    )


def test_the_layers_show_the_site_and_the_track(shown, office, drive):
    site, newest = read_site(office / "site.csiloc"), {name: messages[-1] for name, messages in shown.items()}
    np.testing.assert_array_equal(to_grid(newest["Floor plan"]).cells, site.grid.cells)
    points = np.frombuffer(newest["Survey points"].data, "<f4").reshape(-1, 3)
    np.testing.assert_allclose(points[:, :2], site.survey.spots(), atol=1e-5)
    assert [each.text for each in newest["Anchors"].markers if each.text] == site.anchors.ids.tolist()

    pose = to_estimate(newest["Pose"])
    assert math.dist(hottest(newest["Likelihood"]), to_estimate(newest["Single fix"]).xy) < 3.0
    assert math.dist(np.mean([(p.position.x, p.position.y) for p in newest["Particles"].poses], axis=0), pose.xy) < 1.0
    assert len(newest["Path"].poses) >= 18


def test_the_radio_map_follows_its_parameter(shown, shared_network, office):
    def choose(name):
        parameters = [Parameter("transmitter", value=name).to_parameter_msg()]
        return shared_network.call(SetParameters, "fingerprint_map/set_parameters", parameters=parameters).results[0]

    anchors = read_site(office / "site.csiloc").anchors
    for name, xyz in zip(anchors.ids[[3, 8]].tolist(), anchors.xyz[[3, 8]], strict=True):  # in opposite corners
        assert choose(name.upper()).successful
        shared_network.until(lambda xyz=xyz: math.dist(hottest(shown["Radio map"][-1]), xyz[:2]) < 3.0)
    assert "'nobody' is not among" in choose("nobody").reason


def test_every_node_reports_its_health(shown, shared_network):
    for name in ("fingerprint_map", "static_positioning", "tracker", "survey_recorder"):
        assert len(shared_network.diagnostics(name)()) > 2


def test_a_layer_is_drawn_once_and_only_for_a_subscriber(ros):
    node, drawn = CsilocNode("painter"), []
    with executing(node) as executor:
        layers = Layers(node, topics.PATH, topics.PARTICLES)
        layers.show(topics.PARTICLES, lambda: drawn.append("particles"))
        for version in ("old path", "new path"):
            layers.show(topics.PATH, lambda version=version: drawn.append(version))
        node.subscribe(topics.PATH, drawn.append)
        for _ in range(100):
            executor.spin_once(timeout_sec=0 if drawn else 0.5)
    assert drawn == ["new path"]


def test_a_heat_map_of_far_flung_places_stays_small():
    xy = np.array([[0.0, 0.0], [5e5, 4e6]])
    message = heat_map(xy, np.array([0.0, 1.0]), 1.0, to_header(0, "map"))
    assert len(message.data) <= 1001**2
    assert (message.data[0], message.data[-1]) == (1, 98)
    assert message.info.height * message.info.resolution == pytest.approx(4e6, rel=0.01)
