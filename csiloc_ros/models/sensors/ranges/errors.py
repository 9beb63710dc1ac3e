"""The error of a radio range, in units of the radio's noise, so that one model serves UWB and Wi-Fi.

It is a mixture of Gaussians. A path is clear, or takes a detour (NLOS) of one of several octaves, or the measurement
is wild. A detour can only lengthen a range, but it may lengthen either side of a difference; and a few anchors
read short.
"""

from __future__ import annotations

import math

import numpy as np

_OCTAVES = 2.0 ** np.arange(1, 8)
_WILD = 500.0
MEAN = np.r_[0, _OCTAVES, -_OCTAVES, 0]
SPREAD = np.r_[0, _OCTAVES / 2, _OCTAVES / 2, _WILD] ** 2  # the variance that each adds to the noise's

_LONGER, _SHORTER = (each / each.sum() for each in (_OCTAVES**-0.5, 1 / _OCTAVES))
USUAL = np.array(
    [
        np.r_[0.72, 0.24 * _LONGER, 0.038 * _SHORTER, 0.002],  # the chances for ranges
        np.r_[0.65, 0.17 * _LONGER, 0.17 * _LONGER, 0.01],  # and for differences
    ]
)
_LARGEST = 5 * _WILD
_ALL = np.ones(len(MEAN))  # a product with it is quicker than a sum


def mixture(errors: np.ndarray, variances: np.ndarray, chances: np.ndarray) -> tuple[np.ndarray, ...]:
    """Of errors whose prediction adds these variances: the density and each component's responsibility; then the
    error and the precision of the one Gaussian that pulls as the mixture does there, as in a step of EM."""
    precisions, off = 1 / (variances[..., None] + (1 + SPREAD)), errors.clip(-_LARGEST, _LARGEST)[..., None] - MEAN
    pulls = off * precisions
    parts = chances * np.sqrt(precisions / math.tau) * np.exp(pulls * off / -2) + 1e-300
    responsibilities = parts / (density := parts @ _ALL)[..., None]
    precision = (responsibilities * precisions) @ _ALL
    return density, responsibilities, (responsibilities * pulls) @ _ALL / precision, precision


# With nothing known of the paths, and a certain prediction, it is looked up.
_STEPS = 100  # of the tables, for each unit of arcsinh(error)
_MIDDLE = round(math.asinh(_LARGEST) * _STEPS)
_ERRORS = np.sinh(np.arange(-_MIDDLE, _MIDDLE + 1) / _STEPS)
_DENSITY, _, _PULLED, _PRECISION = mixture(_ERRORS, np.zeros(1), USUAL[:, None])
_LOG_DENSITY, _DETOUR = np.log(_DENSITY), _ERRORS - _PULLED


def log_density(errors: np.ndarray, is_difference: np.ndarray) -> np.ndarray:
    return _LOG_DENSITY.take(_index(errors, is_difference))


def as_gaussian(errors: np.ndarray, is_difference: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean and precision that stand in for the mixture near these errors."""
    index = _index(errors, is_difference)
    return _DETOUR.take(index), _PRECISION.take(index)


def _index(errors: np.ndarray, is_difference: np.ndarray) -> np.ndarray:
    scaled = np.arcsinh(errors.clip(-_LARGEST, _LARGEST), dtype=np.float32) * _STEPS + (_MIDDLE + 0.5)
    return scaled.astype(np.intp) + len(_ERRORS) * is_difference
