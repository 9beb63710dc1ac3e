"""`survey_recorder`, with the test in the place of AMCL or of the person at RViz."""

import math
import subprocess
import sys

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="needs ROS 2: use ./run pytest")

from geometry_msgs.msg import Point, TransformStamped

from csiloc_ros.formats.drives import read_drive
from csiloc_ros.formats.logs import read_logs
from csiloc_ros.formats.site_file import read_site
from csiloc_ros.formats.surveys import read_survey
from csiloc_ros.formats.tf.poses import Pose
from csiloc_ros.measurements import Estimate, Range, Scan
from csiloc_ros.nodes.running.processes import node_command
from csiloc_ros.nodes.support import topics
from csiloc_ros.nodes.support.geometry import from_estimate, to_grid, to_header, to_transform
from csiloc_ros.nodes.support.streams import STREAMS
from csiloc_ros.nodes.support.surveying.coverage import Coverage
from csiloc_ros.nodes.support.surveying.folder import Folder


def link(parent, child, t, x, y, yaw=0.0):
    transform = to_transform(Pose.of(x, y, yaw))
    return TransformStamped(header=to_header(t, parent), child_frame_id=child, transform=transform)


def scan(t, **ages):
    ages = ages or {"a": 0.0}
    return Scan(t, tuple(ages), np.full(len(ages), -50.0), np.array(list(ages.values())))


def rows(folder):
    readings = read_survey([folder]).rssi
    return [(t, name, *xy) for t, name, xy in zip(readings.t, readings.id, readings.xy.round(6), strict=True)]


def test_a_drive_that_is_killed_and_continued_builds_a_site(network, office, drive, tmp_path):
    folder, truth = tmp_path / "survey", drive.truth
    packets = read_logs([office / "runs/drive/csi.npz"])[::3]
    # odom is at (10, 20) and turned a quarter; the antenna is half a metre ahead of the base
    links = [
        each
        for t, (x, y) in zip(truth.t[::2], truth.xy[::2], strict=True)
        for each in (link("map", "odom", t + 1, 10, 20, math.pi / 2), link("odom", "base_link", t, y - 20.5, 10 - x))
    ]
    network.publisher(topics.TF_STATIC, 0).publish(topics.TF.type(transforms=[link("base_link", "mast", 0, 0.5, 0)]))
    sent = []

    def record(name, first, last):
        node = network.start(
            "survey_recorder", namespace=f"/{name}", output=folder, base_frame_id="mast", reliable=True
        )
        network.until(lambda: "recording" in node.output)
        network.connect(f"{name}/survey_recorder", topics.TF)
        status = network.diagnostics(f"{name}/survey_recorder")
        network.publisher(topics.TF).publish(topics.TF.type(transforms=links))
        scans = drive.between(first, last, Scan)
        batches = {
            "rssi": scans,
            "csi": [each for each in packets if first <= each.t - drive.start < last],
            "ranges": [Range(each.t, "anchor", 4.0) for each in scans],
        }
        for batch in batches.values():
            network.send(batch, f"{name}/")
            sent.extend(batch)
        network.until(lambda: all(status().get(f"saved {kind}") == str(len(batches[kind])) for kind in batches))
        return node

    record("monday", 0, 30).process.kill()
    coverage = network.listen(topics.COVERAGE._replace(name=f"tuesday/{topics.COVERAGE.name}"))
    second = record("tuesday", 30, 58)
    survey = read_survey([folder])

    def covered(xy):
        grid = to_grid(coverage[-1])
        return grid.sample(grid.cells, xy) > 0

    network.until(lambda: coverage and covered(survey.spots()).mean() > 0.95)
    assert not covered(np.array([10.0, 8.0])), "the concrete core"
    assert second.interrupt() == 0

    assert sum(map(len, survey.parts)) == sum(len(each.ids) if isinstance(each, Scan) else 1 for each in sent)
    for part in survey.parts:
        np.testing.assert_allclose(part.xy, truth.at(part.t), atol=0.1)
    subprocess.run([sys.executable, "-m", "csiloc_ros", "build", folder, "-o", tmp_path / "s.csiloc"], check=True)
    site = read_site(tmp_path / "s.csiloc")
    assert site.rssi is not None
    assert site.csi_shape is not None


@pytest.mark.parametrize("poses", ["tf", "topic", "odometry"])
def test_a_robot_that_has_only_a_footprint_is_recorded_at_its_antenna(network, tmp_path, poses):
    folder, tf, static = (
        tmp_path / "out",
        *(each._replace(name=each.name[1:]) for each in (topics.TF, topics.TF_STATIC)),
    )
    own_tf = ["-r", f"__ns:={network.namespace}", "-r", "/tf:=tf", "-r", "/tf_static:=tf_static"]
    node = network.spawn(node_command("survey_recorder", {"poses": poses, "output": str(folder)}, own_tf))
    network.connect("survey_recorder", topics.RSSI, tf, static, *[topics.AMCL_POSE] * (poses == "topic"))
    status = network.diagnostics("survey_recorder")
    network.publisher(static).publish(tf.type(transforms=[link("base_footprint", "mast", 0, 0.5, 0.25)]))
    if poses == "topic":
        pose = Estimate(100, 10.0, 21.0, 0.01 * np.eye(2), math.pi / 2, 0.1)
        network.publisher(topics.AMCL_POSE).publish(from_estimate(pose, "map"))
    for t in (100, 102):
        moving = [link("map", "odom", t, 10, 20, math.pi / 2), link("odom", "base_footprint", t, t - 99, 0)]
        network.publisher(tf).publish(tf.type(transforms=moving))
    network.until(lambda: status().get("odometry on tf messages") == "2")
    network.publisher(topics.RSSI).publish(*STREAMS[Scan].encode([scan(101)], "mast"))
    network.until(lambda: status().get("saved rssi") == "1")
    assert node.interrupt() == 0
    if poses == "odometry":
        drive = read_drive(*folder.iterdir())
        assert (len(drive.log), drive.antenna) == (3, (0.5, 0.25))
    else:
        assert rows(folder) == [(101, "a", 9.75, 22.5)]


def test_poses_come_from_a_topic_unless_it_is_lost(network, tmp_path):
    folder = tmp_path / "survey"
    node = network.start("survey_recorder", output=folder, poses="topic", floor=2, device="pi", reliable=True)
    network.connect("survey_recorder", topics.AMCL_POSE, topics.RSSI)
    status = network.diagnostics("survey_recorder")

    def say(t, x, sigma):
        network.publisher(topics.AMCL_POSE).publish(from_estimate(Estimate(t, x, 1.0, sigma**2 * np.eye(2)), "map"))

    say(100, 0.0, 0.2)
    say(102, 1.0, 0.2)
    network.send([scan(50), scan(101), scan(130)])
    network.until(lambda: status().get("saved rssi") == "2")
    say(131, 7.0, 3.0)
    network.until(lambda: "max_pose_sigma" in node.output)
    network.send([scan(132)])
    network.until(lambda: status().get("dropped readings without a place") == "2")
    assert rows(folder) == [(101, "a", 0.5, 1), (130, "a", 1, 1)]
    readings = read_survey([folder]).rssi
    assert (set(readings.floor), set(readings.device)) == ({2}, {"pi"})


def test_after_the_last_pose_of_a_topic_the_odometry_of_tf_carries_on(network, tmp_path):
    network.start("survey_recorder", output=tmp_path / "survey", poses="topic", reliable=True)
    network.connect("survey_recorder", topics.AMCL_POSE, topics.RSSI, topics.TF)
    status = network.diagnostics("survey_recorder")
    for t in (100, 101):
        network.publisher(topics.TF).publish(topics.TF.type(transforms=[link("odom", "base_link", t, t - 50.0, 0.0)]))
    network.publisher(topics.AMCL_POSE).publish(
        from_estimate(Estimate(100, 3.0, 1.0, 0.01 * np.eye(2), 0.0, 0.1), "map")
    )
    network.until(lambda: status().get("odometry on tf messages") == "2")
    network.send([scan(101)])
    network.until(lambda: status().get("saved rssi") == "1")
    assert rows(tmp_path / "survey") == [(101, "a", 4, 1)]


@pytest.mark.parametrize(
    ("poses", "expected"),
    [
        ("spots", [(102, "a", 0, 5), (122, "a", 20, 5)]),
        ("walk", [(102, "a", 2, 5), (102, "old", 2, 5), (115, "a", 15, 5)]),
    ],
)
def test_clicks_place_someone_on_foot(network, tmp_path, poses, expected):
    folder = tmp_path / "survey"
    node = network.start("survey_recorder", output=folder, poses=poses, reliable=True, use_sim_time=True)
    reports = network.listen(topics.DIAGNOSTICS)
    network.connect("survey_recorder", topics.CLICKED_POINT, topics.RSSI)
    status = network.diagnostics("survey_recorder")

    def click(t, x):
        network.until(lambda: reports[-1].header.stamp.sec == t, repeating=lambda: network.tick(t))
        point = topics.CLICKED_POINT.type(header=to_header(0, "map"), point=Point(x=x, y=5.0))
        network.publisher(topics.CLICKED_POINT).publish(point)
        network.until(lambda: f"at ({x:.2f}" in node.output)

    click(100, 0.0)
    network.send([scan(102, a=0.0, old=8.0), scan(115)])
    click(120, 20.0)
    network.send([scan(122)])
    network.until(lambda: status().get("csiloc/rssi messages") == "3")
    assert node.interrupt() == 0
    assert rows(folder) == expected


def test_a_full_file_is_left_alone(tmp_path):
    folder, coverage, names = Folder(tmp_path), Coverage(tmp_path, 0), {f"ap{n}": 0.0 for n in range(1000)}
    for t in range(5):
        folder.add(scan(t, **names), complex(t / 2, 0))
        coverage.add(t, complex(t / 2, 0))
        folder.save()
    assert [len(read_survey([file]).rssi) for file in sorted(tmp_path.iterdir())] == [3000, 2000]
    assert coverage.seconds == Coverage(tmp_path, 0).seconds == {(0, 0): 2, (1, 0): 2, (2, 0): 1}
    assert not Coverage(tmp_path, floor=1).seconds
