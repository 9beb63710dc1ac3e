"""The tracker on a robot that steers by it."""

import math
from dataclasses import replace

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="needs ROS 2: use ./run pytest")

from csiloc_ros.formats.drives import read_drive
from csiloc_ros.formats.logs import read_logs
from csiloc_ros.formats.tables.estimates import read_estimates
from csiloc_ros.formats.tf.buffer import to_transform
from csiloc_ros.measurements import Estimate, LaserScan, Scan
from csiloc_ros.nodes.support import topics
from csiloc_ros.nodes.support.geometry import from_estimate, to_estimate
from csiloc_ros.nodes.support.streams import STREAMS


def test_the_simulated_robot_is_steered_by_the_pose_and_found_again(network, shared_site, tmp_path):
    states, poses, truth = map(network.listen, (topics.STATE, topics.POSE, topics.TRUTH))
    transforms, odometry = network.listen(topics.TF), network.listen(topics.ODOM)
    tracker = network.start("tracker", site_topic=shared_site, steer=True, last_pose=tmp_path / "pose.csv")
    network.start("simulator")

    def command(speed, turning):
        message = topics.VELOCITY.type()
        message.linear.x, message.angular.z = speed, turning
        network.publisher(topics.VELOCITY).publish(message)

    def error():
        return math.dist(to_estimate(poses[-1]).xy, (truth[-1].pose.position.x, truth[-1].pose.position.y))

    network.until(lambda: states and states[-1].data == "tracking" and poses)
    network.until(lambda: to_estimate(poses[-1]).y > 3, repeating=lambda: command(0.5, 0.0))
    network.until(lambda: error() < 0.15 and any(e.transforms[0].header.frame_id == "map" for e in transforms))
    assert truth[-1].pose.position.y > 2.8
    assert max(each.twist.twist.linear.x for each in odometry) == pytest.approx(0.55, abs=0.1)
    network.publisher(topics.CARRY).publish(from_estimate(Estimate(0, 19.5, 11.0, np.eye(2), -1.0), "map"))
    network.until(lambda: "lost; the transform waits: the laser" in tracker.output)
    network.until(lambda: states[-1].data == "tracking" and error() < 0.15, repeating=lambda: command(0.0, 0.5))
    assert tracker.interrupt() == 0
    assert read_estimates(tmp_path / "pose.csv")[0].xy == pytest.approx((19.5, 11), abs=0.3)


def test_the_transform_waits_for_a_heading_and_then_eases(network, shared_site, drive):
    states, poses, transforms = map(network.listen, (topics.STATE, topics.POSE, topics.TF))
    tracker = network.start_tracker(shared_site, topics.INITIAL_POSE, steer=True, publish_period=0.0)
    standing = drive.between(0, 0.01)
    network.send(standing)
    network.until(lambda: "the heading is unknown" in tracker.output and poses)
    assert (states[-1].data, transforms) == ("searching", [])

    def put(x):
        network.publisher(topics.INITIAL_POSE).publish(
            from_estimate(Estimate(0, x, 2.0, 1e-4 * np.eye(2), 0, 1e-4), "map")
        )
        network.until(lambda: abs(to_estimate(poses[-1]).x - x) < 0.02)

    def shown():
        return to_transform(transforms[-1].transforms[-1], False).pose.x

    put(3.0)
    network.until(lambda: transforms and states[-1].data == "tracking")
    put(3.3)
    network.send([replace(each, t=each.t + 0.35) for each in standing if not isinstance(each, Scan)])
    network.until(lambda: shown() > 3.05)
    assert shown() == pytest.approx(3.15, abs=0.04)


def test_an_amcl_that_goes_astray_is_named_and_seeded_again(network, shared_site, drive):
    seeds, poses = network.listen(topics.INITIAL_POSE), network.listen(topics.POSE)
    tracker = network.start_tracker(shared_site, topics.AMCL_POSE, seed_amcl=True)
    network.send(drive.between(0, 25))
    network.until_stamp(poses, drive.start + 24.95)
    network.until(lambda: seeds)
    assert to_estimate(seeds[0]).yaw_variance < 0.15
    network.publisher(topics.AMCL_POSE).publish(
        from_estimate(Estimate(drive.start + 24, 2, 14, 0.01 * np.eye(2), 0, 0.01), "map")
    )
    network.until(lambda: "AMCL has taken over" in tracker.output)
    network.send(drive.between(25, 40))
    network.until(lambda: to_estimate(seeds[-1]).t > drive.start + 25)
    assert "from where the radios are" in tracker.output
    assert drive.error(seeds[-1]) < 2


def test_by_laser_an_amcl_that_is_a_metre_off_is_astray(network, shared_site, office, drive):
    seeds, poses = network.listen(topics.INITIAL_POSE), network.listen(topics.POSE)
    tracker = network.start_tracker(shared_site, topics.AMCL_POSE, STREAMS[LaserScan].topic, seed_amcl=True)
    log = read_logs([office / "runs/robot" / name for name in ("rssi.csv", "odom.csv", "laser.npz")])

    def send(first, last):
        for second in range(first, last):
            network.send([each for each in log if 0 <= each.t - drive.start - second < 1])
            network.until_stamp(poses, drive.start + second + 0.7)

    send(0, 12)
    network.until(lambda: seeds)
    pose = to_estimate(poses[-1])
    amcl = replace(pose, y=pose.y + 1, covariance=0.003 * np.eye(2), yaw_variance=1e-4)
    network.publisher(topics.AMCL_POSE).publish(from_estimate(amcl, "map"))
    network.until(lambda: "AMCL has taken over" in tracker.output)
    send(12, 18)
    network.until(lambda: "from where the radios are" in tracker.output)


def test_a_recording_keeps_the_laser_and_amcls_poses(network, office, drive, tmp_path):
    recorder, laser = network.start("survey_recorder", output=tmp_path, poses="odometry"), STREAMS[LaserScan].topic
    network.connect("survey_recorder", topics.RSSI, topics.ODOM, laser, topics.AMCL_POSE)
    status = network.diagnostics("survey_recorder")
    network.send(drive.between(0, 2) + read_logs([office / "runs/robot/laser.npz"])[:5])
    network.until(lambda: status().get("saved laser") == "5")
    for x, variance in ((9.0, 4.0), (3.0, 0.01)):
        pose = Estimate(drive.start + 1, x, 3.0, variance * np.eye(2), 1.5, 0.01)
        network.publisher(topics.AMCL_POSE).publish(from_estimate(pose, "map"))
    network.until(lambda: list(tmp_path.glob("*/marks.csv")))
    assert recorder.interrupt() == 0
    kept = read_drive(next(tmp_path.glob("drive-*")))
    assert ([mark.x for mark in kept.marks], sum(isinstance(each, LaserScan) for each in kept.log)) == ([3.0], 5)


def test_a_played_laser_can_be_placed_in_the_map_by_tf(network, shared_site, office):
    transforms = network.listen(topics.TF)
    network.start("tracker", site_topic=shared_site)
    network.csiloc("play", office / "runs/robot", "--rate", 3)
    chain = {("map", "odom"), ("odom", "base_link"), ("base_link", "csiloc_laser")}
    network.until(lambda: {(e.header.frame_id, e.child_frame_id) for m in transforms for e in m.transforms} == chain)
