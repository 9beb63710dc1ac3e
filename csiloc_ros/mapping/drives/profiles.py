"""Stretches of way along which the magnetic field rises and falls alike. One reading tells no place, but a row does."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from csiloc_ros.maps.survey import MagneticReadings

LENGTH, EVERY = 10.0, 2.0  # m of a profile, and between those for which a match is sought
_STEP = 0.25  # m between its samples
_SAMPLES = round(LENGTH / _STEP) + 1
_PASSES = 3  # matches for each
_FALSE = 0.02  # share of the matches that may be due to chance
_BATCH = 2_000_000  # pairs that are compared at once, for memory


def alike_profiles(readings: MagneticReadings) -> np.ndarray:
    """Pairs of rows, each in the middle of a pass. The readings' x is their way, and their floor the drive's number.

    A profile that is turned upside down lies nowhere, so how well such decoys match shows what chance can do.
    """
    drives = (_profiles(readings, np.flatnonzero(readings.floor == each)) for each in np.unique(readings.floor))
    middles, profiles = map(np.concatenate, zip(*drives, strict=True))
    if not len(middles):
        return np.empty((0, 2), int)
    matches, decoys = (np.concatenate([*_matches(sign, profiles, readings.xy[middles, 0])]) for sign in (1, -1))
    matches = matches[np.argsort(matches[:, 2])]
    by_chance = np.searchsorted(np.sort(decoys[:, 2]), matches[:, 2], "right") + 1
    count = np.flatnonzero(by_chance < _FALSE * np.arange(len(matches))).max(initial=0)
    return middles[matches[:count, :2].astype(int)]


def _profiles(readings: MagneticReadings, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The middle row of each, and (n, components, samples) about their own mean, which holds the sensor's offset."""
    way = readings.xy[rows, 0]
    if len(even := np.arange(way[0], way[-1], _STEP)) < _SAMPLES:
        return rows[:0], np.empty((0, readings.field.shape[1], _SAMPLES), np.float32)
    field = np.column_stack([np.interp(even, way, each) for each in readings.field[rows].T]).astype(np.float32)
    profiles = sliding_window_view(field, _SAMPLES, axis=0)
    middles = np.interp(even[: len(profiles)] + LENGTH / 2, way, rows).round().astype(int)
    return middles, profiles - profiles.mean(axis=2, keepdims=True)


def _matches(sign: int, profiles: np.ndarray, way: np.ndarray) -> Iterator[np.ndarray]:
    """Rows of a profile, its best match on another pass in either direction, and how unlike they are, from 0 to 2."""
    forth, back = (each.reshape(len(way), -1) for each in (profiles, profiles[..., ::-1]))
    power, sought = (forth**2).sum(axis=1) + 1e-6, np.arange(0, len(way), round(EVERY / _STEP))
    for ours in np.array_split(sought, min(len(sought) * len(way) // _BATCH + 1, len(sought))):
        shared = np.maximum(sign * forth[ours] @ forth.T, sign * back[ours] @ forth.T)
        unlike, theirs = 1 - 2 * shared / (power[ours, None] + power), ours
        for _ in range(_PASSES):
            unlike[abs(way[theirs, None] - way) < LENGTH] = np.inf
            theirs = unlike.argmin(axis=1)
            yield np.c_[ours, theirs, unlike.min(axis=1)]
