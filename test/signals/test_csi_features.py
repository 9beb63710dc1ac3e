import numpy as np
import pytest

from csiloc_ros import CsiPacket
from csiloc_ros.signals.csi_features import conformed, power, shape

TONES = np.r_[-28:0:2, -1, 1:28:2, 28]  # Intel's, unevenly spaced


def channel(rng):
    delays, gains = rng.uniform(0, 0.15, (2, 3, 5, 1)), rng.normal(size=(2, 3, 5, 1)) + 1
    return (gains * np.exp(-1j * delays * TONES)).sum(axis=2)[None]


@pytest.mark.parametrize("seed", range(10))
def test_shape_ignores_gain_timing_and_each_chains_phase(seed):
    rng = np.random.default_rng(seed)
    csi = channel(rng)
    offsets = rng.uniform(-3, 3, (2, 3, 1)) + rng.uniform(-0.8, 0.8, (2, 1, 1)) * TONES
    assert shape(37 * csi * np.exp(1j * offsets), TONES) == pytest.approx(shape(csi, TONES), abs=1e-4)
    assert np.abs(shape(channel(rng), TONES) - shape(csi, TONES)).max() > 0.3


def test_what_a_packet_lacks_stays_missing():
    packet = CsiPacket(0, "a", -50, np.arange(1, 4).reshape(1, 1, 3).astype(complex), np.array([-1, 1, 9]))
    block = conformed([packet], (1, 2), np.array([-2, -1, 1]))
    np.testing.assert_array_equal(block[0, 0], [[np.nan, 1, 2], [np.nan] * 3])
    assert np.isfinite(shape(block, np.array([-2, -1, 1]))).sum() == 3 * 2


def test_power_is_the_rssi_or_else_follows_the_csi():
    levels = power(np.array([-47, np.nan, np.nan]), np.array([1, 1, 10]).reshape(3, 1, 1, 1))
    assert levels[0] == -47
    assert levels[2] - levels[1] == pytest.approx(20)
