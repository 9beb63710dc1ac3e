"""The error of a radio range: the anchor's constant offset, plus noise, plus the detour of a blocked path.

A detour only ever lengthens a range, and lasts a while. Offset and detour are each tracked as a distribution on a
grid, so their sum's density is a product of Fourier transforms, and an anchor whose offset is still open to doubt
counts for less by just the right amount.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np
from scipy import fft

_STEP = 0.05  # m
_BINS = 4096
_ERRORS = fft.fftfreq(_BINS, 1 / (_BINS * _STEP))  # m, in the order that the transform wants
_OMEGA = 2 * math.pi * fft.rfftfreq(_BINS, _STEP)
_DETOURS = np.array([0.03, 0.15, 0.5, 1.2, 3.0, 8.0, 20.0])  # m: the means of exponential distributions
_DETOUR_SPECTRA = 1 / (1 + _DETOURS[:, None] / _STEP * (1 - np.exp(-1j * _OMEGA * _STEP)))

USUAL_NOISE = 0.5  # m, of Wi-Fi round-trip time; a tracker measures its own
_USUAL_DETOUR = 0.04  # share of the range
_DETOUR_SPREAD = 1.2  # of its logarithm
_WILD = 1e-3  # per metre: the density of failed measurements
_MISCALIBRATED = 0.1  # share of anchors whose offset is far from what is expected
_CALIBRATED_WITHIN = 0.3  # m


def usual_offsets(expected: float = 0.0) -> np.ndarray:
    near = np.exp(-(((_ERRORS - expected) / _CALIBRATED_WITHIN) ** 2) / 2)
    far = np.exp(-np.abs(_ERRORS - expected) / 8)
    return (1 - _MISCALIBRATED) * near / near.sum() + _MISCALIBRATED * far / far.sum()


@dataclass(eq=False)
class RangeError:
    """What is believed about the ranges to one anchor, or about the differences between two."""

    is_difference: bool = False
    offsets: np.ndarray = field(default_factory=usual_offsets)
    detours: np.ndarray = field(default_factory=lambda: np.full(len(_DETOURS), 1 / len(_DETOURS)))

    @property
    def offset(self) -> float:
        return float(_ERRORS[self.offsets.argmax()])

    def predict(self, distance: float, change: float) -> None:
        """With the chance `change`, the path is a new one; a longer path is blocked more."""
        usual = np.exp(-((np.log(_DETOURS / (_USUAL_DETOUR * max(distance, 1.0))) / _DETOUR_SPREAD) ** 2) / 2) + 0.01
        self.detours = (1 - change) * self.detours + change * usual / usual.sum()

    def log_density(self, noise: float) -> np.ndarray:
        """A table for `look_up`."""
        spectrum = fft.rfft(self.offsets) * (self.detours @ self._spectra) * _gaussian(noise)
        return np.log(fft.irfft(spectrum).clip(0) / _STEP + _WILD)

    def update(self, errors: np.ndarray, weights: np.ndarray, noise: float, worth: float) -> None:
        """Learn from a range whose error is one of `errors`, with those `weights`; `worth` is its say on the offset."""
        seen = fft.rfft(np.bincount(_bin(errors), weights, _BINS)) * _gaussian(noise)
        spectra = self._spectra.conj()
        by_offset = fft.irfft(seen * (self.detours @ spectra)).clip(0) / _STEP + _WILD
        by_detour = (2 * (spectra @ (seen * fft.rfft(self.offsets).conj())).real - 1).clip(0) / (_BINS * _STEP) + _WILD
        self.detours = _normalised(self.detours * by_detour)
        self.offsets = _normalised(self.offsets * by_offset**worth)

    def doubt_offset(self, usual: np.ndarray, share: float) -> None:
        """So that a conclusion drawn from a wrong position is never final."""
        self.offsets = (1 - share) * self.offsets + share * usual

    @property
    def _spectra(self) -> np.ndarray:
        return np.abs(_DETOUR_SPECTRA) ** 2 if self.is_difference else _DETOUR_SPECTRA  # either path may be blocked


def look_up(table: np.ndarray, errors: np.ndarray) -> np.ndarray:
    return table[_bin(errors)]


def _bin(errors: np.ndarray) -> np.ndarray:
    return np.rint(np.clip(errors / _STEP, -_BINS // 2, _BINS // 2)).astype(np.intp) & (_BINS - 1)


def _gaussian(deviation: float) -> np.ndarray:
    return np.exp(np.maximum(-((_OMEGA * deviation) ** 2) / 2, -50))


def _normalised(weights: np.ndarray) -> np.ndarray:
    return weights / weights.sum()
