import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from csiloc_ros import Imu
from csiloc_ros.signals.steps import StepDetector


def steps(bounce=2.5, rate=50, orientation=(0, 0, 0, 1), turning=0.0):
    """Of ten seconds at 1.8 steps a second."""
    detector, t = StepDetector(), np.arange(0, 10, 1 / rate)
    up = 9.81 + bounce * np.sin(2 * math.pi * 1.8 * t) + np.random.default_rng(0).normal(0, 0.1, len(t))
    samples = (Imu(each, (0, 0, z), (0, 0, turning), orientation) for each, z in zip(t, up, strict=True))
    return [step for step in map(detector.push, samples) if step]


@pytest.mark.parametrize("rate", [20, 50, 400])
def test_every_footfall_is_counted_at_any_sample_rate(rate):
    assert len(steps(rate=rate)) == 18


def test_standing_is_not_walking_and_a_harder_bounce_is_a_longer_step():
    assert steps(bounce=0) == []
    assert steps(bounce=4)[9].length / steps(bounce=2)[9].length == pytest.approx(2**0.25, rel=0.03)


@pytest.mark.parametrize("tilt", [0, 40, 90])
def test_heading_is_that_of_the_top_edge_however_the_phone_is_tilted(tilt):
    north_west = tuple(Rotation.from_euler("ZX", [45, tilt], degrees=True).as_quat())
    assert steps(orientation=north_west)[5].heading == pytest.approx(math.radians(135))


def test_without_an_orientation_the_gyroscope_gives_the_turns():
    walked = steps(orientation=None, turning=0.2)
    assert walked[-1].heading - walked[1].heading == pytest.approx(0.2 * (walked[-1].t - walked[1].t), rel=0.02)
