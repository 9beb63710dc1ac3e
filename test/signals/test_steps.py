import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from csiloc_ros import Imu
from csiloc_ros.signals.steps import StepDetector


def steps(bounce=2.5, rate=50, mounting=(0, 0), turning=0.0, orientation="alive"):
    """Of ten seconds at 1.8 steps a second. The mounting is in degrees about z, and then about x."""
    detector, t, rng = StepDetector(), np.arange(0, 10, 1 / rate), np.random.default_rng(0)
    up = 9.81 + bounce * np.sin(2 * math.pi * 1.8 * t) + rng.normal(0, 0.1, len(t))
    mounted = Rotation.from_euler("ZX", mounting, degrees=True)
    turned = Rotation.from_rotvec(np.outer(turning * t + rng.normal(0, 1e-4, len(t)), (0, 0, 1))) * mounted
    given = {"alive": map(tuple, turned.as_quat()), "stuck": [(0, 0, 0, 1)] * len(t), None: [None] * len(t)}[
        orientation
    ]
    vertical = mounted.inv().apply((0, 0, 1))
    rows = zip(t, up, given, strict=True)
    samples = (Imu(each, tuple(z * vertical), tuple(turning * vertical), quaternion) for each, z, quaternion in rows)
    return [step for step in map(detector.push, samples) if step]


@pytest.mark.parametrize("rate", [20, 50, 400])
def test_every_footfall_is_counted_at_any_sample_rate(rate):
    assert len(steps(rate=rate)) == 18


def test_standing_is_not_walking_and_a_harder_bounce_is_a_longer_step():
    assert steps(bounce=0) == []
    assert steps(bounce=4)[9].length / steps(bounce=2)[9].length == pytest.approx(2**0.25, rel=0.03)


@pytest.mark.parametrize("tilt", [0, 40, 90])
def test_heading_is_that_of_the_top_edge_however_the_phone_is_tilted(tilt):
    assert steps(mounting=(45, tilt))[5].heading == pytest.approx(math.radians(135), abs=1e-3)


@pytest.mark.parametrize("orientation", ["alive", "stuck", None])
@pytest.mark.parametrize("tilt", [0, 90, 180])
def test_turns_are_followed_however_the_imu_is_mounted_and_whatever_its_orientation_says(orientation, tilt):
    walked = steps(mounting=(30, tilt), turning=0.2, orientation=orientation)
    turned = math.remainder(walked[-1].heading - walked[1].heading, math.tau)
    assert turned == pytest.approx(0.2 * (walked[-1].t - walked[1].t), rel=0.02)


def test_an_imu_that_cannot_tell_turns_gives_no_steps():
    assert steps(orientation="stuck") == []
