import numpy as np
import pytest

from csiloc_ros.signals.phase import calibrated_phase, phase_differences

ATHEROS = np.r_[-28:0, 1:29]
INTEL = np.r_[-28:0:2, -1:28:2, 28]


def channel(tones):
    return 1 + 0.6 * np.exp(-0.11j * tones + 1j) + 0.3 * np.exp(-0.23j * tones)


@pytest.mark.parametrize("tones", [ATHEROS, INTEL])
def test_calibration_removes_any_timing_and_phase_offset(tones):
    slope, shift = np.random.default_rng(0).uniform(-np.pi, np.pi, (2, 500, 1))
    disturbed = 7 * channel(tones) * np.exp(1j * (slope * tones + shift))
    assert abs(calibrated_phase(disturbed, tones) - calibrated_phase(channel(tones), tones)).max() < 1e-9


def test_calibration_is_equation_3():
    theta = np.unwrap(np.angle(channel(ATHEROS)))
    expected = theta - (theta[-1] - theta[0]) / 56 * ATHEROS - theta.mean()
    assert calibrated_phase(channel(ATHEROS), ATHEROS) == pytest.approx(expected)


def test_differences_are_to_the_first_tone_and_end_in_zero():
    csi = np.exp(1j * np.array([0.1, 0.5, 0.4, 0.9]))  # slope (0.9 - 0.1) / 4 = 0.2
    assert phase_differences(csi, np.array([-2, -1, 1, 2])) == pytest.approx([0.2, -0.3, 0.0])


def test_a_missing_antenna_stays_missing_and_spoils_no_other():
    result = phase_differences(np.array([channel(INTEL), np.full(30, np.nan)]), INTEL)
    assert np.isnan(result[1]).all()
    assert result[0] == pytest.approx(phase_differences(channel(INTEL), INTEL))
