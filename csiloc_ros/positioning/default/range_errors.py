"""The error of a radio range: the anchor's constant offset, plus noise, plus the detour of a blocked path.

A detour only ever lengthens a range, and lasts a while. Offset and detour are each tracked as a distribution on a
grid, so their sum's density is a product of Fourier transforms, and an anchor whose offset is still open to doubt
counts for less by just the right amount.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
from scipy import fft

_STEP = 0.05  # m
_BINS = 2048
_ERRORS = fft.fftfreq(_BINS, 1 / (_BINS * _STEP))  # m, in the order that the transform wants
_OMEGA = 2 * math.pi * fft.rfftfreq(_BINS, _STEP)
_CENTRING = (-1.0) ** np.arange(len(_OMEGA))  # shifts a density by half its length
_DETOURS = 0.1 * 2.0 ** np.arange(9)  # m: the means of gamma distributions, each about an octave wide
_DETOUR_SPECTRA = (1 + 1j * _OMEGA * _DETOURS[:, None] / 4) ** -4

USUAL_NOISE = 0.5  # m, of Wi-Fi round-trip time; a tracker measures its own
_USUAL_DETOUR = 0.5  # m on a path of 10 m; it grows with the square
_DETOUR_SPREAD = 0.9  # of its logarithm
_WILD = 1e-3  # per metre: the density of failed measurements
MISCALIBRATED = 0.1  # share of anchors whose offset is far from what is expected
_CALIBRATED_WITHIN = 0.2  # m
_DOUBT = 1e-4
_SHORT_PATH = 6.0  # m
_ANY_DETOUR = 0.3


class Offset:
    """A constant error of unknown size: most likely about the `expected`, but perhaps tens of metres off."""

    def __init__(self, expected: float, miscalibrated: float) -> None:
        near = _normalised(np.exp(-(((_ERRORS - expected) / _CALIBRATED_WITHIN) ** 2) / 2) + 1e-300)
        far = _normalised(np.exp(-np.abs(_ERRORS - expected) / 8))
        self._prior = self._belief = (1 - miscalibrated) * near + miscalibrated * far
        self.spectrum = fft.rfft(self._belief)

    @property
    def likeliest(self) -> float:
        return float(_ERRORS[self._belief.argmax()])

    def update(self, likelihood_spectrum: np.ndarray, worth: float) -> None:
        """Some of the prior is let back in, so that a conclusion drawn from a wrong position is never final."""
        posterior = _normalised(self._belief * _density(likelihood_spectrum) ** worth)
        self._belief = posterior + _DOUBT * worth * (self._prior - posterior)
        self.spectrum = fft.rfft(self._belief)


@dataclass(eq=False)
class RangeError:
    """What is believed about the ranges to one anchor, or about the differences between two."""

    offset: Offset
    is_difference: bool
    detours: np.ndarray = field(default_factory=lambda: np.full(len(_DETOURS), 1 / len(_DETOURS)))

    def predict(self, distance: float, change: float) -> None:
        """With the chance `change`, the path is a new one; a longer path is blocked more."""
        self.detours = (1 - change) * self.detours + change * _usual_detours(distance)

    def log_density(self, noise: float) -> np.ndarray:
        """A table for `look_up`, with no error in its middle."""
        spectrum = self.offset.spectrum * (self.detours @ self._spectra) * _gaussian(noise)
        return np.log(_density(spectrum * _CENTRING))

    def update(self, errors: np.ndarray, weights: np.ndarray, distance: float, noise: float, worth: float) -> None:
        """Learn from a range whose error is one of `errors`, with those `weights`; `worth` is its say on offsets."""
        seen = fft.rfft(np.bincount(_bin(errors), weights, _BINS)) * _gaussian(noise)
        spectra = self._spectra.conj()
        by_detour = (2 * (spectra @ (seen * self.offset.spectrum.conj())).real - 1) / (_BINS * _STEP)  # Parseval
        self.detours = _normalised(self.detours * (by_detour.clip(0) + _WILD))

        # A lasting detour looks like an offset. So only what is usual may speak here, and short paths most.
        usual = ((1 - _ANY_DETOUR) * _usual_detours(distance) + _ANY_DETOUR / len(_DETOURS)) @ spectra
        self.offset.update(seen * usual, worth / (1 + (distance / _SHORT_PATH) ** 2))

    @property
    def _spectra(self) -> np.ndarray:
        return np.abs(_DETOUR_SPECTRA) ** 2 if self.is_difference else _DETOUR_SPECTRA  # either path may be blocked


def look_up(table: np.ndarray, errors: np.ndarray) -> np.ndarray:
    return table.take((errors * (1 / _STEP) + (_BINS + 1) / 2).astype(np.intp), mode="clip")


def _usual_detours(distance: float) -> np.ndarray:
    usual = _USUAL_DETOUR * (max(distance, 4.0) / 10) ** 2
    return _normalised(np.exp(-((np.log(_DETOURS / usual) / _DETOUR_SPREAD) ** 2) / 2) + 0.01)


def _density(spectrum: np.ndarray) -> np.ndarray:
    return np.maximum(fft.irfft(spectrum), 0) / _STEP + _WILD


def _bin(errors: np.ndarray) -> np.ndarray:
    return np.rint(np.clip(errors / _STEP, -_BINS // 2, _BINS // 2)).astype(np.intp) & (_BINS - 1)


@lru_cache(8)
def _gaussian(deviation: float) -> np.ndarray:
    return np.exp(np.maximum(-((_OMEGA * deviation) ** 2) / 2, -50))


def _normalised(weights: np.ndarray) -> np.ndarray:
    return weights / weights.sum()
