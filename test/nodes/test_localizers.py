"""The nodes as separate processes over DDS, on the simulated office."""

import math
import shutil
from dataclasses import replace

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="needs ROS 2: use ./run pytest")

from ament_index_python import get_package_prefix
from std_srvs.srv import Empty

from csiloc_ros.estimation.locating import locate_all
from csiloc_ros.estimation.tracking import track_all
from csiloc_ros.evaluation.errors import track_errors
from csiloc_ros.formats.bags import write_bag
from csiloc_ros.formats.logs import read_logs
from csiloc_ros.formats.site_file import read_site
from csiloc_ros.formats.tables.estimates import read_truth
from csiloc_ros.locators import make_locator
from csiloc_ros.measurements import Estimate, Odometry, Scan
from csiloc_ros.nodes.support import topics
from csiloc_ros.nodes.support.geometry import from_estimate, from_stamp, to_estimate
from csiloc_ros.nodes.support.streams import STREAMS
from csiloc_ros.settings import Settings
from csiloc_ros.trackers import make_tracker


def stamps(messages):
    return np.array([from_stamp(message.header.stamp) for message in messages])


def reached(messages, t):
    return bool(messages) and from_stamp(messages[-1].header.stamp) >= t


def message_of(measurement):
    return next(iter(STREAMS[type(measurement)].encode([measurement], "base_link")))


def test_a_bag_played_into_up_gives_the_answers_of_the_command_line(network, office, tmp_path):
    pytest.importorskip("rosbags")
    logs = [office / "runs/drive/rssi.csv", office / "runs/drive/odom.csv"]
    site, measurements, truth = (
        read_site(office / "site.csiloc"),
        read_logs(logs),
        read_truth(office / "truth/drive.csv"),
    )
    expected_fixes = list(locate_all(make_locator(site, Settings()), measurements, Settings()))
    expected_track = list(track_all(make_tracker(site, Settings()), measurements))

    poses, fixes, transforms = map(network.listen, (topics.POSE, topics.FIX, topics.TF))
    up = network.csiloc("up", office / "site.csiloc", "--reliable", "--sim-time")
    network.until(lambda: up.output.count("using the site") == 2)
    write_bag(tmp_path / "bag", measurements, storage="mcap")
    play = network.csiloc("play", tmp_path / "bag", "--topics", "/odom", "--rate", 30, "--subscribers", 2)
    network.until(lambda: reached(poses, measurements[-1].t - 0.05) and reached(fixes, expected_fixes[-1].t))

    received = [(each.t, each.x, each.y) for each in map(to_estimate, fixes)]
    np.testing.assert_allclose(received, [(each.t, each.x, each.y) for each in expected_fixes], rtol=0, atol=1e-6)
    error = track_errors(list(map(to_estimate, poses)), truth).distance.mean()
    assert error < 1.5 * track_errors(expected_track, truth).distance.mean() + 0.1
    frames = {(each.header.frame_id, each.child_frame_id) for message in transforms for each in message.transforms}
    assert frames == {("map", "odom")}
    network.until(lambda: play.process.poll() == 0)
    assert up.interrupt() == 0


def test_a_looping_log_without_a_clock_is_tracked_again_whatever_the_order_of_starting(network, office):
    log = office / "runs/drive/rssi.csv"
    poses, transforms = network.listen(topics.POSE), network.listen(topics.TF)
    ingest, tracker = network.start("rssi_ingest", log=log, rate=40, loop=True), network.start("tracker")
    network.until(lambda: network.node.count_publishers(f"{network.namespace}/{topics.POSE.name}"))
    nodes = [ingest, tracker, network.start("fingerprint_map", site=office / "site.csiloc")]

    def lap_starts():
        return np.flatnonzero(np.diff(stamps(poses)) < 0) + 1

    network.until(lambda: len(lap_starts()) >= 2 and transforms)
    lap = list(map(to_estimate, poses[slice(*lap_starts()[:2])]))
    assert track_errors(lap, read_truth(office / "truth/drive.csv")).distance.mean() < 3.0
    assert transforms[-1].transforms[0].child_frame_id == "base_link"
    assert [node.interrupt() for node in nodes] == [0, 0, 0]


def test_csi_arrives_whole_and_in_order(network, office):
    log = office / "runs/drive/csi.npz"
    sent, batches = read_logs([log]), network.listen(topics.CSI)
    node = network.start("csi_ingest", log=log, rate=100)
    network.until(lambda: batches and batches[-1].sequence + len(batches[-1].packets) == len(sent))
    received = [packet for batch in batches for packet in STREAMS[type(sent[0])].decode(batch)]
    np.testing.assert_equal([(p.t, p.id, p.csi) for p in received], [(p.t, p.id, p.csi) for p in sent])
    assert node.interrupt() == 0


def test_the_tracker_obeys_its_operator_and_survives_malformed_messages(network, office):
    first, second, *_ = read_logs([office / "runs/drive/rssi.csv"])
    poses, particles = network.listen(topics.POSE), network.listen(topics.PARTICLES)
    network.start("fingerprint_map", site=office / "site.csiloc")
    tracker = network.start("tracker", reliable=True)
    scans, odometry, initial, sites = map(
        network.publisher, (topics.RSSI, topics.ODOM, topics.INITIAL_POSE, topics.SITE)
    )
    network.until(lambda: "using the site" in tracker.output)

    def near(x, y):
        return bool(poses) and math.dist(to_estimate(poses[-1]).xy, (x, y)) < 4.0

    def place_far_away():
        pose = from_estimate(Estimate(0.0, 21.0, 14.0, 0.01 * np.eye(2)), "map")
        network.until(lambda: near(21, 14), repeating=lambda: initial.publish(pose))

    scans.publish(topics.RSSI.type(ids=["lonely"]))
    odometry.publish(message_of(Odometry(first.t, math.nan, 0.0, 0.0)))
    initial.publish(from_estimate(Estimate(0.0, 1.0, 1.0, np.eye(2)), "moon"))
    sites.publish(topics.SITE.type(name="rubbish", data=b"no site"))
    network.until(lambda: all(word in tracker.output for word in ("1 ids, 0 levels", "finite", "moon", "rubbish")))
    network.until(lambda: near(3, 2) and particles, repeating=lambda: scans.publish(message_of(first)))

    place_far_away()
    network.call(Empty, "reinitialize_global_localization")
    scans.publish(message_of(second))
    network.until(lambda: near(3, 2))
    assert tracker.interrupt() == 0


def test_an_overloaded_tracker_skips_old_scans_says_so_and_goes_on(network, shared_site, drive):
    network.start_tracker(shared_site, particles=200_000)
    poses, status = network.listen(topics.POSE), network.diagnostics("tracker")
    scan = drive.between(0, 5, Scan)[0]
    network.send(replace(scan, t=scan.t + n / 1000) for n in range(1500))
    network.until(lambda: "dropped measurements" in status()["message"] and status()["csiloc/rssi messages"] == "1500")
    network.send([replace(scan, t=scan.t + 4)])
    network.until_stamp(poses, scan.t + 4)
    assert len(poses) + int(status()["dropped measurements"]) <= 1501


def test_the_last_window_is_located_when_the_packets_stop(network, office, shared_site):
    scan = read_logs([office / "runs/drive/rssi.csv"])[0]
    fixes = network.listen(topics.FIX)
    node = network.start("static_positioning", site_topic=shared_site, reliable=True)
    packets = network.publisher(topics.RSSI)
    network.until(lambda: "using the site" in node.output)
    for n, name in enumerate(scan.ids):
        packets.publish(message_of(Scan(100 + n / 64, (name,), scan.rssi[n : n + 1], np.zeros(1))))
    network.until(lambda: reached(fixes, 100 + (len(scan.ids) - 1) / 64))
    assert math.dist(to_estimate(fixes[-1]).xy, (3, 2)) < 5.0


@pytest.mark.parametrize(
    ("name", "assignment", "complaint"),
    [
        ("tracker", "transform_tolerance:=-1.0", "transform_tolerance must be from 0 to 60"),
        ("static_positioning", "seed:=often", "seed must be of type int"),
        ("rssi_ingest", "source:=pigeon", "source must be one of"),
        ("csi_ingest", "log:=absent.npz", "absent.npz"),
        ("fingerprint_map", "site:=absent.csiloc", "absent.csiloc"),
        ("fingerprint_map", "transmitter:=nobody", "transmitter 'nobody' is not among"),
        ("survey_recorder", "output:=/dev/null", "/dev/null: cannot be a survey's folder"),
    ],
)
def test_a_bad_parameter_stops_the_executable_by_name(network, name, assignment, complaint):
    executable = shutil.which(name, path=f"{get_package_prefix('csiloc_ros')}/lib/csiloc_ros")
    node = network.spawn([executable, "--ros-args", "-p", assignment])
    network.until(lambda: node.process.poll() is not None)
    assert node.process.returncode == 2
    assert complaint in node.output


def test_up_starts_the_ingest_nodes_and_shares_a_map_node(network, office, shared_site, drive):
    poses = network.listen(topics.POSE)
    up = network.csiloc("up", "--site-topic", shared_site, "--rssi-source", "log", "--log", office / "runs/drive")
    network.until(lambda: poses)
    assert drive.error(poses[0]) < 8.0
    assert up.interrupt() == 0


def test_bearings_from_their_ingest_node_give_fixes_with_a_heading(network, office):
    fixes, truth = network.listen(topics.FIX), read_truth(office / "truth/robot.csv")
    log = office / "runs/robot/bearings.csv"
    up = network.csiloc("up", office / "site.csiloc", "--bearing-source", "log", "--log", log, "--rate", 10)
    network.until(lambda: len(fixes) > 30)
    found = list(map(to_estimate, fixes))
    assert np.median([np.hypot(*(each.xy - truth.at(np.array(each.t)))) for each in found]) < 1.0
    assert np.median([each.yaw_variance for each in found]) < 0.5
    assert up.interrupt() == 0


def test_up_ends_when_a_node_does(network, office):
    up = network.csiloc("up", office / "site.csiloc", "--method", "guessing")
    network.until(lambda: up.process.poll() is not None)
    assert up.process.returncode == 2
    assert "guessing" in up.output
