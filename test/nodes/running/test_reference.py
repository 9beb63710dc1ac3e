from pathlib import Path
from xml.etree import ElementTree

import pytest
import yaml

import csiloc_ros
from csiloc_ros.nodes.running.main import NODES
from csiloc_ros.nodes.running.reference import SECTIONS, with_current_tables

ROOT = Path(__file__).parents[3]
PAGE = (ROOT / "docs/ros.md").read_text("utf-8")


def test_the_parameter_tables_are_current():
    assert with_current_tables(PAGE) == PAGE, "run: ./run python -m csiloc_ros.nodes.running.reference docs/ros.md"


def test_every_topic_is_documented_with_its_type():
    pytest.importorskip("rclpy", reason="needs ROS 2: use ./run pytest")
    from csiloc_ros.nodes.support import topics

    for topic in vars(topics).values():
        if isinstance(topic, topics.Topic):
            assert f"| `{topic.name}` | {topic.type.__module__.partition('.')[0]}/{topic.type.__name__} |" in PAGE


def test_the_shipped_configuration_holds_only_declared_defaults():
    for section, content in yaml.safe_load((ROOT / "config/csiloc.yaml").read_text()).items():
        sets = [each for nodes, sets in SECTIONS.items() if section.removeprefix("/**/") in nodes for each in sets]
        defaults = {declared.name: declared.default for each in sets for declared in each.declared()}
        assert content["ros__parameters"].items() <= defaults.items()


def test_robot_localization_starts_unsure_of_its_pose_and_is_told_all_of_it():
    given = yaml.safe_load((ROOT / "config/robot_localization.yaml").read_text())["/**/ekf_map"]["ros__parameters"]
    assert (given["pose1"], given["pose1_config"]) == ("csiloc/pose", [False] * 5 + [True] + [False] * 9)
    x, y, _, _, _, yaw, *rest = given["initial_estimate_covariance"]
    assert (min(x, y) >= 100**2, yaw >= 3, len(rest), set(map(type, rest))) == (True, True, 9, {float})
    assert given["transform_time_offset"] > 1 / given["frequency"]
    assert f"| `{given['pose0']}` | geometry_msgs/PoseWithCovarianceStamped |" in PAGE
    assert given["pose0_config"] == [True, True] + [False] * 13
    assert given["odom0_config"][:6] == [False] * 6, "the odometry's drifting pose would fight the fixes"
    assert len(given["odom0_config"]) == 15


def test_every_node_has_an_executable_and_a_table():
    assert {path.name for path in (ROOT / "scripts").iterdir()} == {"csiloc", *NODES}
    assert {name for nodes in SECTIONS for name in nodes} == set(NODES)


def test_the_manifest_has_the_version_of_the_code():
    assert ElementTree.parse(ROOT / "package.xml").findtext("version") == csiloc_ros.__version__
