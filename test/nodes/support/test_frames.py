import math

import pytest
from scipy.spatial.transform import Rotation

from csiloc_ros.measurements import Imu
from csiloc_ros.nodes.support.health import Gaps
from csiloc_ros.nodes.support.robot.frames import Frames, Link, upright
from csiloc_ros.signals.heading import Heading


def test_an_imu_on_its_back_and_askew_becomes_a_compass_of_the_base():
    frames, mount = Frames("map", "odom", "base_link"), Rotation.from_euler("xz", [math.pi, 1.0])
    frames.add("imu", 0, Link("base_link", (0.1, 0, 0.3), tuple(mount.as_quat()), is_static=True))
    heading = Heading()
    for step in range(50):
        sensor = Rotation.from_euler("z", 0.7 + 1e-4 * step) * mount
        sample = Imu(step / 50, tuple(sensor.inv().apply([0, 0, 9.8])), (0, 0, 0), tuple(sensor.as_quat()))
        heading.push(upright(sample, frames.mount("imu")[1]), 0.02)
    assert heading.is_compass
    assert math.remainder(heading.angle - 0.7, math.tau) == pytest.approx(0, abs=0.01)
    assert frames.mount("base_link") is frames.mount("elsewhere") is None


def test_frames_that_form_a_circle_are_survived():
    frames = Frames("map", "odom", "base_link")
    for child, parent in (("base_link", "a"), ("a", "base_link")):
        frames.add(child, 1, Link(parent, (1, 0, 0), (0, 0, 0, 1)))
    assert frames.root(1)[0] == "a"


def test_gaps_are_counted_for_each_of_two_publishers():
    gaps = Gaps()
    assert [gaps.before(number, lambda: 2) for number in (5, 900, 6, 901, 9, 904, 1, 2)] == [0, 0, 0, 0, 2, 2, 0, 0]
