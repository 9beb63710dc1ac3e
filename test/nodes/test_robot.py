"""The tracker on a robot as ros2_control and Nav2 make one: TF, mounts, a namespace and a lifecycle manager."""

import cmath
import math
import signal

import pytest

pytest.importorskip("rclpy", reason="needs ROS 2: use ./run pytest")

from geometry_msgs.msg import Quaternion, Transform, TransformStamped, Vector3
from lifecycle_msgs.msg import Transition, TransitionEvent
from lifecycle_msgs.srv import ChangeState, GetState
from rclpy.subscription import Subscription

from csiloc_ros.formats.logs import read_logs
from csiloc_ros.formats.tf.buffer import to_transform
from csiloc_ros.formats.tf.poses import Pose
from csiloc_ros.measurements import Odometry, Scan
from csiloc_ros.nodes.running.processes import node_command
from csiloc_ros.nodes.support import topics
from csiloc_ros.nodes.support.geometry import to_estimate, to_header
from csiloc_ros.nodes.support.streams import STREAMS

TF, TF_STATIC = (each._replace(name=each.name[1:]) for each in (topics.TF, topics.TF_STATIC))


def link(parent, child, t=0.0, x=0.0, y=0.0, yaw=0.0):
    transform = Transform(translation=Vector3(x=x, y=y), rotation=Quaternion(z=math.sin(yaw / 2), w=math.cos(yaw / 2)))
    return TF.type(
        transforms=[TransformStamped(header=to_header(t, parent), child_frame_id=child, transform=transform)]
    )


def up(network, site_topic, *options):
    nodes = network.csiloc("up", "--site-topic", site_topic, "--own-tf", "--reliable", "--publish-period", 0, *options)
    network.connect("tracker", topics.RSSI, TF, TF_STATIC)
    network.until(lambda: nodes.output.count("using the site") == 2)
    return network.diagnostics("tracker")


def ours(messages):
    return [each for message in messages for each in message.transforms if each.header.frame_id == "map"]


def test_odometry_and_the_antennas_mount_come_from_the_robots_own_tf(network, shared_site, drive):
    poses, transforms, status = network.listen(topics.POSE), network.listen(TF), up(network, shared_site)
    fixed = link("base_footprint", "base_link").transforms + link("base_link", "antenna", x=0.5).transforms
    network.publisher(TF_STATIC).publish(TF.type(transforms=fixed))
    for second in range(40):
        for each in drive.between(second, second + 1):
            if isinstance(each, Odometry):
                base = complex(each.x, each.y) - cmath.rect(0.5, each.yaw), each.yaw
                network.publisher(TF).publish(
                    link("wheels", "base_footprint", each.t, base[0].real, base[0].imag, base[1])
                )
            else:
                network.publisher(topics.RSSI).publish(*STREAMS[Scan].encode([each], "antenna"))
        if second > 1:
            network.until(lambda each=each: poses and to_estimate(poses[-1]).t == each.t)
    pose, count = to_estimate(poses[-1]), len(ours(transforms))
    network.until(lambda: len(ours(transforms)) > count + 5 and status()["odometry from"] == "tf")
    antenna = complex(pose.x, pose.y) + cmath.rect(0.5, pose.yaw)
    assert abs(antenna - complex(*drive.truth.at(pose.t))) < 0.8
    assert pose.yaw_variance < 0.1
    assert {each.child_frame_id for each in ours(transforms)[-20:]} == {"wheels"}
    through_tf = to_transform(ours(transforms)[-1], False).pose.then(Pose.of(base[0].real, base[0].imag, base[1]))
    assert (through_tf.position, cmath.rect(1, through_tf.yaw)) == pytest.approx(
        (complex(*pose.xy), cmath.rect(1, pose.yaw))
    )


def test_a_drive_is_recorded_from_tf(network, tmp_path):
    recorder = network.spawn(
        node_command(
            "survey_recorder",
            {"poses": "odometry", "output": str(tmp_path / "drives"), "base_frame_id": "r1/base"},
            ["-r", f"__ns:={network.namespace}", "-r", "/tf:=tf"],
        )
    )
    network.connect("survey_recorder", TF)
    status = network.diagnostics("survey_recorder")
    for t in (1.0, 2.0, 3.0):
        network.publisher(TF).publish(link("r1/odom", "r1/base", t, 2 * t, 1.0))
    network.until(lambda: status().get("saved odom") == "3")
    assert recorder.interrupt() == 0
    assert read_logs(list((tmp_path / "drives").iterdir())) == [Odometry(t, 2 * t, 1, 0) for t in (1, 2, 3)]


@pytest.mark.parametrize(("parent", "cure"), [("map", "seed_amcl:=true"), ("world", "global_frame_id:=world")])
def test_a_frame_that_has_a_parent_is_not_claimed_and_the_cure_is_named(network, shared_site, drive, parent, cure):
    status = up(network, shared_site)
    network.publisher(topics.ODOM)
    network.send(drive.between(0, 3))
    network.until(
        lambda: cure in status()["message"], lambda: network.publisher(TF).publish(link(parent, "odom", x=7.0))
    )
    assert status()["level"] == 2
    transforms = network.listen(TF)
    network.until(lambda: len(transforms) > 4, lambda: network.publisher(TF).publish(link(parent, "odom", x=7.0)))
    assert {each.transform.translation.x for message in transforms for each in message.transforms} == {7.0}


def test_the_odometrys_frame_is_that_of_its_messages(network, shared_site, drive):
    transforms, _ = network.listen(TF), up(network, shared_site, "--odom-topic", "wheels/odom")
    wheels = network.publisher(topics.ODOM._replace(name="wheels/odom"))
    for message in STREAMS[Odometry].encode(drive.between(0, 3, Odometry), "base_link"):
        message.header.frame_id = "odom_combined"
        wheels.publish(message)
    network.send(drive.between(0, 3, Scan))
    network.until(lambda: transforms and ours(transforms)[-1].child_frame_id == "odom_combined")


def test_a_lifecycle_manager_can_start_pause_and_end_the_nodes(network, office, drive):
    def change(name, number):
        return network.call(ChangeState, f"{name}/change_state", transition=Transition(id=number)).success

    def state(name):
        return network.call(GetState, f"{name}/get_state").current_state.label

    poses = network.listen(topics.POSE)
    events = network.listen(topics.Topic("tracker/transition_event", TransitionEvent, topics.FIX.qos))
    network.start("fingerprint_map", site=office / "site.csiloc")
    tracker = network.start_tracker("csiloc/site", autostart=False)
    assert (state("fingerprint_map"), state("tracker")) == ("active", "unconfigured")
    assert [change("fingerprint_map", each) for each in (1, 3, 2, 99)] == [True, True, False, False]
    status, scans = network.diagnostics("tracker"), drive.between(0, 9, Scan)
    network.send(scans[:4])
    network.until(lambda: status().get("csiloc/rssi messages") == "4")
    assert not poses
    assert change("tracker", 1)
    assert change("tracker", 3)
    network.send(scans[4:])
    network.until_stamp(poses, scans[-1].t)
    assert [each.goal_state.label for each in events] == ["configuring", "inactive", "activating", "active"]
    assert change("tracker", 7)
    assert state("tracker") == "finalized"
    assert tracker.interrupt() == 0


@pytest.mark.skipif(not hasattr(Subscription, "CallbackType"), reason="this rclpy does not number its messages")
def test_scans_that_a_full_queue_lost_are_counted(network, shared_site, drive):
    tracker = network.start_tracker(shared_site, stale_after=60.0)
    status, scan = network.diagnostics("tracker"), drive.between(0, 1, Scan)
    network.send(scan)
    network.until(lambda: status().get("csiloc/rssi messages") == "1")
    tracker.process.send_signal(signal.SIGSTOP)
    network.send(scan * 2500)
    tracker.process.send_signal(signal.SIGCONT)
    lost = "dropped lost messages of csiloc/rssi"
    network.until(lambda: int(status().get(lost, 0)) + int(status()["csiloc/rssi messages"]) == 2501)
    assert int(status()[lost]) > 0
