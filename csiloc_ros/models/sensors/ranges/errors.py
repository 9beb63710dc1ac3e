"""The error of a radio range, in units of the radio's noise, so that one model serves UWB and Wi-Fi.

A path is clear, or takes a detour of one of several octaves, or the measurement is wild. A detour can only lengthen a
range, but it may lengthen either side of a difference; and a few anchors read short.
"""

from __future__ import annotations

import math

import numpy as np

_OCTAVES = 2.0 ** np.arange(1, 8)
_WILD = 500.0
MEAN = np.r_[0, _OCTAVES, -_OCTAVES, 0]
SPREAD = np.r_[0, _OCTAVES / 2, _OCTAVES / 2, _WILD] ** 2  # the variance that each adds to the noise's
CLEAR = 0  # its index
LARGEST = 5 * _WILD

_LONGER, _SHORTER = (each / each.sum() for each in (_OCTAVES**-0.5, 1 / _OCTAVES))
USUAL = np.array(
    [
        np.r_[0.72, 0.24 * _LONGER, 0.038 * _SHORTER, 0.002],  # of ranges
        np.r_[0.65, 0.17 * _LONGER, 0.17 * _LONGER, 0.01],  # of differences
    ]
)

_STEPS = 100  # of the tables, for each unit of arcsinh(error)
_MIDDLE = round(math.asinh(LARGEST) * _STEPS)
_ERRORS = np.sinh(np.arange(-_MIDDLE, _MIDDLE + 1) / _STEPS)[:, None]
_PARTS = USUAL[:, None] * np.exp(-((_ERRORS - MEAN) ** 2) / (1 + SPREAD) / 2) / np.sqrt(math.tau * (1 + SPREAD))
_DENSITY = _PARTS.sum(axis=2)
_LOG_DENSITY = np.log(_DENSITY).ravel()
_PRECISION = (_PARTS @ (1 / (1 + SPREAD)) / _DENSITY).ravel()
_DETOUR = (_PARTS @ (MEAN / (1 + SPREAD)) / _DENSITY).ravel() / _PRECISION


def log_density(errors: np.ndarray, is_difference: np.ndarray) -> np.ndarray:
    """With nothing known of the paths."""
    return _LOG_DENSITY.take(_index(errors, is_difference))


def as_gaussian(errors: np.ndarray, is_difference: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean and precision that stand in for the mixture near these errors, for one step of EM."""
    index = _index(errors, is_difference)
    return _DETOUR.take(index), _PRECISION.take(index)


def _index(errors: np.ndarray, is_difference: np.ndarray) -> np.ndarray:
    scaled = np.arcsinh(errors.clip(-LARGEST, LARGEST), dtype=np.float32) * _STEPS + (_MIDDLE + 0.5)
    return scaled.astype(np.intp) + len(_ERRORS) * is_difference
