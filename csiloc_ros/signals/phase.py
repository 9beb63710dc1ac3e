"""CSI phase without the receiver's timing and oscillator offsets (Sensors 2020, 20, 2854, section 2).

`csi` is complex with the tones on its last axis, and `subcarriers` holds their signed indices. NaN stays NaN.
"""

from __future__ import annotations

import numpy as np


def unwrapped_phase(csi: np.ndarray, subcarriers: np.ndarray) -> np.ndarray:
    """Unwrapped about the mean slope, so that a delay cannot alias across the wider gaps between tones."""
    csi, gaps = np.asarray(csi, dtype=complex), np.diff(subcarriers).astype(int)
    turns, usual = csi[..., 1:] * csi[..., :-1].conj(), np.bincount(gaps).argmax()
    # Tones that are `usual` apart give the slope up to a multiple of 2π / usual; the other gaps tell which.
    slopes = (np.angle(turns[..., gaps == usual].sum(axis=-1))[..., None] + 2 * np.pi * np.arange(usual)) / usual
    left_over = turns[..., None, :] * np.exp(-1j * slopes[..., None] * gaps)
    best = left_over.real.sum(axis=-1).argmax(axis=-1)[..., None]
    expected = np.take_along_axis(slopes, best, axis=-1) * gaps
    steps = expected + np.angle(turns * np.exp(-1j * expected))
    return np.concatenate([np.angle(csi[..., :1]), steps], axis=-1).cumsum(axis=-1)


def calibrated_phase(csi: np.ndarray, subcarriers: np.ndarray) -> np.ndarray:
    """φ = θ − o l − q (eq. 3). The indices are centred, as the paper's already are and Intel's are not."""
    theta, index = unwrapped_phase(csi, subcarriers), subcarriers - np.mean(subcarriers)
    slope = (theta[..., -1:] - theta[..., :1]) / (index[-1] - index[0])
    return theta - slope * index - theta.mean(axis=-1, keepdims=True)


def phase_differences(csi: np.ndarray, subcarriers: np.ndarray) -> np.ndarray:
    """The unwrapped calibrated phase differences, ψₘ = φₘ₊₁ − φ₁. Calibration makes the last one zero."""
    phase = calibrated_phase(csi, subcarriers)
    return phase[..., 1:] - phase[..., :1]
