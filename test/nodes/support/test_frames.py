import math

import pytest
from scipy.spatial.transform import Rotation

from csiloc_ros.formats.tf.buffer import Transform
from csiloc_ros.formats.tf.mounts import as_mounted
from csiloc_ros.formats.tf.poses import Pose
from csiloc_ros.measurements import Imu
from csiloc_ros.nodes.support.health import Gaps
from csiloc_ros.nodes.support.robot.frames import Frames
from csiloc_ros.signals.heading import Heading


def test_an_imu_on_its_back_and_askew_becomes_a_compass_of_the_base():
    frames, mount = Frames("map", "odom", "base_link"), Rotation.from_euler("xz", [math.pi, 1.0])
    frames.add(Transform("base_link", "imu", 0, Pose(0.1, 0, 0.3, *mount.as_quat()), is_static=True))
    heading = Heading()
    for step in range(50):
        sensor = Rotation.from_euler("z", 0.7 + 1e-4 * step) * mount
        sample = Imu(step / 50, tuple(sensor.inv().apply([0, 0, 9.8])), (0, 0, 0), tuple(sensor.as_quat()))
        heading.push(as_mounted(sample, frames.mount("imu")), 0.02)
    assert heading.is_compass
    assert math.remainder(heading.angle - 0.7, math.tau) == pytest.approx(0, abs=0.01)
    assert (frames.mount("base_link"), frames.mount("elsewhere")) == (Pose(), None)


def test_frames_that_form_a_circle_are_survived():
    frames = Frames("map", "odom", "base_link")
    for child, parent in (("base_link", "a"), ("a", "base_link")):
        frames.add(Transform(parent, child, 1, Pose(1)))
    assert frames.root(1)[0] == "a"
    assert frames.at(1) is None


def test_a_chain_of_transforms_needs_every_link_to_be_fresh():
    frames = Frames("map", "odom", "/antenna")
    frames.add(Transform("base_link", "antenna", 0, Pose(0.5), is_static=True))
    frames.add(Transform("odom", "base_link", 100, Pose(1)))
    assert frames.at(100) is None
    frames.add(Transform("map", "odom", 101, Pose.of(10, 20, math.pi / 2)))
    assert frames.at(100).position == pytest.approx(10 + 21.5j)
    assert frames.at(102) is None


@pytest.mark.parametrize(
    "links",
    [
        "map>odom odom>base_footprint",
        "map>odom odom>base_footprint base_footprint=base_link",
        "map>odom odom>base_link base_link=base_footprint",
        "map=world world>odom odom=wheels wheels>base_footprint base_footprint=chassis chassis=base_link",
        "earth=map earth>odom odom>base_footprint",
        "map>base_footprint",
    ],
)
def test_the_base_and_its_odometry_are_found_through_any_chain(links):
    """`>` moves and `=` is static. Only the link that is 3 m long is not the identity."""
    frames, odometry = Frames("map", "odom", "base_link"), []
    for link in reversed(links.split()):
        parent, child = link.replace("=", ">").split(">")
        odometry.append(frames.add(Transform(parent, child, 1, Pose(3 if ">base" in link else 0), "=" in link)))
    assert frames.at(1).position == 3
    assert [each.x for each in odometry if each] == [3] * ("odom" in links)


def test_gaps_are_counted_for_each_of_two_publishers():
    gaps = Gaps()
    assert [gaps.before(number, lambda: 2) for number in (5, 900, 6, 901, 9, 904, 1, 2)] == [0, 0, 0, 0, 2, 2, 0, 0]
