"""The tracker among a robot's other nodes."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="needs ROS 2: use ./run pytest")

from sensor_msgs.msg import NavSatFix, NavSatStatus
from std_srvs.srv import Empty

from csiloc_ros.formats.site_file import read_site, write_site
from csiloc_ros.formats.tf.buffer import to_transform
from csiloc_ros.formats.tf.poses import Pose
from csiloc_ros.mapping.fitting import fit_site
from csiloc_ros.maps.survey import Survey
from csiloc_ros.measurements import Estimate, Odometry, PositionFix, Scan
from csiloc_ros.nodes.support import topics
from csiloc_ros.nodes.support.geometry import from_estimate, from_stamp, to_estimate, to_header
from csiloc_ros.nodes.support.streams import STREAMS
from csiloc_ros.srv import LoadSite


def test_map_to_odom_is_repeated_and_post_dated_between_scans(network, shared_site, drive):
    poses, transforms = network.listen(topics.POSE), network.listen(topics.TF)
    network.start_tracker(shared_site, use_sim_time=True, publish_period=0.0, transform_tolerance=0.5)
    network.send(sent := drive.between(0, 19.9))
    network.until(lambda: poses and to_estimate(poses[-1]).t == sent[-1].t)
    for t in sent[-1].t + np.array([0.1, 0.2]):
        network.until(
            lambda t=t: transforms and abs(from_stamp(transforms[-1].transforms[-1].header.stamp) - t - 0.5) < 1e-3,
            repeating=lambda t=t: network.tick(t),
        )
    first = [from_stamp(each.header.stamp) - sent[-1].t for each in transforms[0].transforms]
    assert first == pytest.approx([-0.4, 0.6], abs=1e-3), "the first lookups need a transform before them too"
    (link,), pose, odometry = transforms[-1].transforms, to_estimate(poses[-1]), sent[-1]
    assert (link.header.frame_id, link.child_frame_id) == ("map", "odom")
    base = to_transform(link, False).pose.then(Pose.of(odometry.x, odometry.y, odometry.yaw))
    assert (base.x, base.y, math.remainder(base.yaw - pose.yaw, math.tau)) == pytest.approx(
        (pose.x, pose.y, 0), abs=1e-9
    )


def test_amcl_is_seeded_until_it_answers_and_the_tracker_does_not_hear_itself(network, shared_site, drive):
    seeds, poses, transforms = map(network.listen, (topics.INITIAL_POSE, topics.POSE, topics.TF))
    tracker = network.start_tracker(shared_site, topics.AMCL_POSE, seed_amcl=True)
    amcl = network.publisher(topics.AMCL_POSE)
    amcl.publish(from_estimate(Estimate(drive.start, 22.0, 14.0, 0.01 * np.eye(2)), "map"))  # where it was yesterday
    network.send(drive.between(0, 20))
    network.until(lambda: seeds)
    assert drive.error(seeds[0]) < 3.0
    readers = network.node.get_subscriptions_info_by_topic(f"{network.namespace}/initialpose")
    assert [each.node_name for each in readers] == ["probe"]

    amcl.publish(seeds[0])
    network.until(lambda: "AMCL has taken over" in tracker.output)
    sent = tracker.output.count("seeding AMCL")
    network.send(drive.between(20, 30))
    network.until_stamp(poses, drive.start + 29.95)
    assert tracker.output.count("seeding AMCL") == sent

    network.call(Empty, "csiloc/reinitialize_global_localization")
    network.send(drive.between(30, 50))
    network.until(lambda: to_estimate(seeds[-1]).t > drive.start + 30)
    assert drive.error(seeds[-1]) < 4.0
    assert not transforms


def test_an_amcl_that_is_right_is_left_alone(network, shared_site, drive):
    seeds = network.listen(topics.INITIAL_POSE)
    tracker = network.start_tracker(shared_site, topics.AMCL_POSE, seed_amcl=True)
    network.publisher(topics.AMCL_POSE).publish(from_estimate(Estimate(0, *drive.truth.xy[0], np.eye(2)), "map"))
    scans = drive.between(0, 2, Scan)
    network.send(replace(scans[n % 2], t=drive.start + n) for n in range(30))
    network.until(lambda: "already agrees" in tracker.output)
    assert not seeds


def test_diagnostics_tell_of_rates_drops_a_changed_building_and_silence(network, shared_site, drive):
    poses = network.listen(topics.POSE)
    network.start_tracker(shared_site, stale_after=2.0)
    status, scans = network.diagnostics("tracker"), drive.between(0, 60, Scan)
    network.send(scans)
    network.until(lambda: status().get("csiloc/pose messages") == str(len(scans)))
    assert float(status()["csiloc/rssi rate (Hz)"]) > 0
    assert float(status()["mismatch"]) < 0.5

    network.publisher(topics.RSSI).publish(topics.RSSI.type(ids=["no level"]))
    network.until(lambda: status().get("dropped messages on csiloc/rssi") == "1")

    replaced = [replace(scan, t=scan.t + 60, ids=tuple(f"new {name}" for name in scan.ids)) for scan in scans]
    network.send(replaced)
    network.until_stamp(poses, replaced[-1].t)
    network.until(lambda: "this building no longer matches its survey" in status()["message"])
    network.until(lambda: "csiloc/rssi is stale" in status()["message"] and status()["level"] == 2)


def test_satellite_fixes_carry_the_track_outdoors(network, shared_site, drive):
    poses = network.listen(topics.POSE)
    # The map's x axis points north, and its origin is on the equator, where a degree of latitude is 110,574 m.
    tracker = network.start_tracker(shared_site, topics.GPS, datum_longitude=30.0, datum_yaw=math.pi / 2)

    def report(t, north, status=NavSatStatus.STATUS_FIX):
        where = {"latitude": north / 110_574, "longitude": 30.0}
        network.publisher(topics.GPS).publish(
            NavSatFix(header=to_header(t, "gps"), status=NavSatStatus(status=status), **where)
        )

    network.send(drive.between(0, 5, Scan))
    indoors = to_estimate(network.until_stamp(poses, drive.start + 4))
    for second in range(5, 65):
        report(drive.start + second, 3.0 - (second - 4))
    outdoors = to_estimate(network.until_stamp(poses, drive.start + 64))
    assert math.dist(indoors.xy, (3, 3)) < 5.0
    assert -65 < outdoors.x < -30
    assert abs(outdoors.y) < 5
    assert np.trace(outdoors.covariance) > 1.0, "a fix of unknown covariance is not taken for certain"

    report(drive.start + 70, 5000.0, NavSatStatus.STATUS_NO_FIX)
    report(drive.start + 71, math.nan)
    network.until(lambda: "not on the Earth" in tracker.output)
    report(drive.start + 72, -60.0)
    network.until_stamp(poses, drive.start + 72)
    assert [to_estimate(each).t - drive.start for each in poses[-2:]] == [64, 72]


def test_positions_from_another_system_are_tracked_if_they_are_in_the_map(network, shared_site):
    poses, (topic, encode, _) = network.listen(topics.POSE), STREAMS[PositionFix]
    tracker = network.start_tracker(shared_site, topic)
    network.send([PositionFix(t, -40.0, 3.0, np.eye(2)) for t in range(100, 110)])
    assert math.dist(to_estimate(network.until_stamp(poses, 109)).xy, (-40, 3)) < 2
    (elsewhere,) = encode([PositionFix(110, 0.0, 0.0, np.eye(2))], "")
    elsewhere.header.frame_id = "utm"
    network.publisher(topic).publish(elsewhere)
    network.until(lambda: "its frame is 'utm'" in tracker.output)


def test_a_rebuilt_site_is_loaded_under_way_and_a_bad_one_is_not(network, office, drive, tmp_path):
    site, path = read_site(office / "site.csiloc"), tmp_path / "site.csiloc"
    write_site(path, site)
    poses, floors = network.listen(topics.POSE), network.listen(topics.FLOOR)
    network.start("fingerprint_map", site=path)
    tracker, status = network.start_tracker("csiloc/site"), network.diagnostics("fingerprint_map")
    network.send(drive.between(0, 20))
    network.until_stamp(poses, drive.start + 19.95)

    path.write_bytes(path.read_bytes()[:5000])
    assert not network.call(LoadSite, "csiloc/load_site").success
    network.until(lambda: "keeping the old site" in status()["message"])
    network.send(drive.between(20, 30))
    assert drive.error(network.until_stamp(poses, drive.start + 29.95)) < 2.0
    assert not floors

    upstairs = replace(site.survey.rssi, floor=site.survey.rssi.floor + 3)
    write_site(path, fit_site(Survey(upstairs, has_floors=True), site.grid))
    assert network.call(LoadSite, "csiloc/load_site").success
    network.until(lambda: tracker.output.count("using the site") == 2)
    network.send(drive.between(30, 33, Odometry))
    assert drive.error(network.until_stamp(poses, drive.start + 32.95)) < 2.0, "it goes on without waiting for a scan"
    network.until(lambda: floors and status()["level"] == 0)
    assert [each.data for each in floors] == [3]


def test_off_the_survey_diagnostics_say_so_and_the_wheels_are_kept(network, office, drive, tmp_path):
    readings = read_site(office / "site.csiloc").survey.rssi
    west = replace(readings, **{name: column[readings.xy[:, 0] < 14] for name, column in vars(readings).items()})
    write_site(site := tmp_path / "west.csiloc", fit_site(Survey(west)))
    poses = network.listen(topics.POSE)
    network.start("fingerprint_map", site=site)
    tracker = network.start_tracker("csiloc/site", wheels=(wheels := tmp_path / "wheels.json"))
    status, furthest = network.diagnostics("tracker"), drive.truth.t[drive.truth.xy[:, 0].argmax()] - drive.start
    for second in range(0, int(furthest), 10):
        network.send(sent := drive.between(second, min(second + 10, furthest)))
        network.until_stamp(poses, sent[-1].t)
    network.until(lambda: "off the survey" in status()["message"])
    assert tracker.interrupt() == 0
    assert json.loads(wheels.read_text())["scale"] == pytest.approx(1, abs=0.1)
