"""Record a drive, build a site, localize while recording, build that in, and load it under way."""

import pytest

pytest.importorskip("rclpy", reason="needs ROS 2: use ./run pytest")

import numpy as np

import csiloc_ros as csiloc
from csiloc_ros.cli.main import main
from csiloc_ros.nodes.support import topics
from csiloc_ros.nodes.support.geometry import from_estimate
from csiloc_ros.srv import LoadSite


def send_and_wait(network, status, measurements):
    for start in range(0, len(measurements), 1000):
        before, part = int(status().get("saved odom", 0)), measurements[start : start + 1000]
        network.send(part)
        count = before + sum(isinstance(each, csiloc.Odometry) for each in part)
        network.until(lambda count=count: int(status().get("saved odom", 0)) == count)


def test_a_site_is_built_from_a_recorded_drive_and_grows_by_everyday_runs(network, office, drive, tmp_path):
    first, site = csiloc.read_drive(office / "drives/round"), tmp_path / "site.csiloc"
    log = [each for number, each in enumerate(first.log) if number % 5 == 0 or isinstance(each, csiloc.Scan)]
    recorder = network.start("survey_recorder", poses="odometry", output=tmp_path / "first", reliable=True)
    network.connect("survey_recorder", topics.RSSI, topics.ODOM, topics.INITIAL_POSE)
    status = network.diagnostics("survey_recorder")
    send_and_wait(network, status, log[:2])
    start = csiloc.Estimate(0, *first.marks[0][1:3], np.eye(2), first.marks[0].yaw, 0.1)
    network.publisher(topics.INITIAL_POSE).publish(from_estimate(start, "map"))
    network.until(lambda: "marked (3.00, 2.00)" in recorder.output)
    send_and_wait(network, status, log[2:])
    assert recorder.interrupt() == 0
    assert main(["build", str(tmp_path / "first"), "-o", str(site)]) == 0

    poses = network.listen(topics.POSE)
    nodes = network.csiloc("up", site, "--reliable", "--record", tmp_path / "days")
    network.until(lambda: nodes.output.count("using the site") == 2 and "recording a drive" in nodes.output)
    for name in ("tracker", "survey_recorder"):
        network.connect(name, topics.RSSI, topics.ODOM)
    network.until(lambda: "saved odom" not in status())
    send_and_wait(network, status, drive.between(0, 40))
    assert drive.error(network.until_stamp(poses, drive.start + 39.95)) < 2

    readings = len(csiloc.read_site(site).survey.rssi)
    assert main(["build", str(site), str(tmp_path / "days"), "-o", str(site)]) == 0
    assert len(csiloc.read_site(site).survey.rssi) > readings
    assert network.call(LoadSite, "csiloc/load_site").success
    network.until(lambda: nodes.output.count("using the site") == 4)
    network.send(drive.between(40, 45))
    assert drive.error(network.until_stamp(poses, drive.start + 44.95)) < 2
