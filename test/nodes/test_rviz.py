"""config/csiloc.rviz against the running nodes."""

import itertools
import math
from dataclasses import replace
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
from sensor_msgs.msg import LaserScan, PointCloud2
from visualization_msgs.msg import MarkerArray

import csiloc_ros as csiloc
from csiloc_ros.crowd.batch import Batch, Sighting
from csiloc_ros.formats.site_file import read_site, write_site
from csiloc_ros.maps.site import Site
from csiloc_ros.nodes.running.view import framed
from csiloc_ros.nodes.support import topics
from csiloc_ros.nodes.support.base import CsilocNode, executing
from csiloc_ros.nodes.support.drawing import heat_map
from csiloc_ros.nodes.support.following.reports import from_batch
from csiloc_ros.nodes.support.geometry import to_estimate, to_grid, to_header
from csiloc_ros.nodes.support.layers import Layers
from csiloc_ros.srv import LoadSite

FILE = Path(__file__).parents[2] / "config/csiloc.rviz"
CONFIG = yaml.safe_load(FILE.read_text())["Visualization Manager"]
TYPES = {  # as in plugins_description.xml of rviz_default_plugins
    "Map": OccupancyGrid,
    "MarkerArray": MarkerArray,
    "PointCloud2": PointCloud2,
    "LaserScan": LaserScan,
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
    network.start("target_tracker", site_topic=shared_site)
    network.start_tracker(shared_site)
    network.until(lambda: "using the site" in static.output)
    network.connect("static_positioning")
    network.send(drive.between(0, 10.01))
    for name in ("Pose", "Single fix", "Likelihood", "Particles", "Path"):
        network.until_stamp(shown[name], drive.start + (9.5 if name == "Path" else 10))
    sighting = Sighting(drive.start, "ann", "02:00:00:00:00:04", -50.0)
    network.connect("target_tracker", topics.TARGET_REPORTS)
    network.publisher(topics.TARGET_REPORTS).publish(from_batch(Batch(drive.start, [sighting])))
    network.send([csiloc.LaserScan(drive.start + 10, np.ones(3), 0.0, 0.1, 5.0)])  # as the robot's driver would
    network.until(lambda: all(shown.values()))
    return shown


def test_every_display_is_fed_in_the_fixed_frame(shown):
    parts = [
        part
        for name, messages in shown.items()
        if name != "Laser"
        for part in getattr(messages[-1], "markers", messages)
    ]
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
    dot, label, ellipse = shown["People"][0].markers
    assert (label.text, dot.ns, ellipse.scale.y >= ellipse.scale.x > 1, dot.lifetime.sec) == (
        "ann",
        "person_ann",
        True,
        1,
    )


def test_the_likelihood_keeps_its_size_and_is_clear_far_from_the_survey(shown, office):
    grid, spots = to_grid(shown["Likelihood"][-1]), read_site(office / "site.csiloc").survey.spots()
    assert (grid.bounds.min(axis=0) < spots.min(axis=0)).all()
    assert (grid.bounds.max(axis=0) > spots.max(axis=0)).all()
    coloured = grid.to_metres(*np.nonzero(grid.cells))
    assert 0 < len(coloured) < grid.cells.size / 4
    assert np.linalg.norm(coloured[:, None] - spots, axis=-1).min(axis=1).max() < 3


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


def test_layers_are_drawn_again_when_the_clock_goes_back_since_rviz_then_clears_them(network, office):
    plans = network.listen(topics.FLOOR_PLAN)
    network.start("fingerprint_map", site=office / "site.csiloc", use_sim_time=True)
    network.until(lambda: plans)
    ticks = itertools.cycle([*[100.0] * 10, *[50.0] * 10])
    network.until(lambda: len(plans) > 1, repeating=lambda: network.tick(next(ticks)))
    assert plans[1].data == plans[0].data


def test_a_plan_is_taken_off_the_screen_when_the_next_site_has_none(network, office, tmp_path):
    write_site(tmp_path / "bare.csiloc", replace(read_site(office / "site.csiloc"), grid=None))
    plans = network.listen(topics.FLOOR_PLAN)
    network.start("fingerprint_map", site=office / "site.csiloc")
    network.until(lambda: plans)
    assert network.call(LoadSite, "csiloc/load_site", path=str(tmp_path / "bare.csiloc")).success
    network.until(lambda: len(plans[-1].data) == 1)


def test_the_view_frames_a_site_wherever_it_lies(office, tmp_path):
    site = read_site(office / "site.csiloc")
    write_site(
        far := tmp_path / "far.csiloc",
        Site(grid=replace(site.grid, origin=(5000.0, -300.0, 0.0)), anchors=site.anchors),
    )
    for given, centre in (((str(far), ""), (5012.5, -291.5)), ((str(far), str(office / "map.yaml")), (12, 8))):
        copy = yaml.safe_load(framed(FILE, *given, tmp_path).read_text())["Visualization Manager"]
        view = copy["Views"]["Current"]
        assert (view["X"], view["Y"]) == pytest.approx(centre, abs=0.1)
        assert 30 < view["Scale"] < 980 / 24
        assert copy["Displays"] == CONFIG["Displays"]
    assert framed(FILE, "", "", tmp_path) == framed(FILE, "absent.csiloc", "", tmp_path) == FILE


def test_an_ellipse_is_switched_as_it_loads_or_rviz_would_draw_it_at_the_origin():
    assert [each["Value"] != each["Enabled"] for each in CONFIG["Displays"] if "Covariance" in each] == [True, True]
