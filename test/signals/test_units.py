import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from csiloc_ros import Imu
from csiloc_ros.signals.units import GRAVITY, LiveUnits, imu_units


def swaying(amplitude, force=1.0, rate=1.0, bias=0.0):
    """About a level axis, once in seven seconds."""
    t = np.arange(0, 14, 0.04)
    angle = amplitude * np.sin(0.9 * t)
    forces = Rotation.from_rotvec(np.outer(-angle, [1, 0, 0])).apply([0, 0, GRAVITY]) * force
    rates = (np.outer(np.gradient(angle, t), [1, 0, 0]) + bias) * rate
    return [Imu(*row, None) for row in zip(t.tolist(), map(tuple, forces), map(tuple, rates), strict=True)]


@pytest.mark.parametrize(("force", "unit"), [(1, "m/s²"), (1 / GRAVITY, "g"), (1000 / GRAVITY, "mg")])
@pytest.mark.parametrize("amplitude", [0.15, 1.5])  # only the second turns faster than any rad/s
def test_gravity_and_its_turning_tell_the_units(amplitude, force, unit):
    truth = swaying(amplitude)[-1]
    for rate in (1, 180 / np.pi):
        samples, live = swaying(amplitude, force, rate), LiveUnits()
        units = imu_units(samples)
        assert (units.force, units.rate == "deg/s") == (unit, rate > 1)
        for last in (units.to_si(samples[-1]), list(map(live.to_si, samples))[-1]):
            np.testing.assert_allclose(last.acceleration, truth.acceleration, atol=1e-9)
            np.testing.assert_allclose(last.angular_velocity, truth.angular_velocity)


def test_neither_a_bias_nor_a_glitch_is_taken_for_degrees():
    samples, live = swaying(0, bias=0.3), LiveUnits()
    samples[3] = Imu(samples[3].t, (0, 0, 9.8), (900, 900, 900), None)
    assert (imu_units(samples).remarks, list(map(live.to_si, samples))) == ([], samples)


@pytest.mark.parametrize(("force", "cause"), [(0.02, "taken out"), (2048 / GRAVITY, "raw counts")])
def test_what_cannot_be_converted_is_named(force, cause):
    units = imu_units(samples := swaying(0.1, force))
    assert (cause in units.remarks[0], units.to_si(samples[0])) == (True, samples[0])
