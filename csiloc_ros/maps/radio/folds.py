"""Folds for cross-validation that leave out whole places and passes, since neighbouring packets would leak."""

from __future__ import annotations

import numpy as np

FOLDS = 5
PASS = 20.0  # s of a moving survey that are left out together
SAME_SPOT = 0.01  # m by which a pose trembles at a standstill
_PAUSE = 5.0  # s; a longer silence ends a pass
_FASTEST = 3.0  # m/s; a faster move is a jump to another place


def visits(t: np.ndarray, xy: np.ndarray, floor: np.ndarray) -> np.ndarray:
    """Number the rows of a survey, in recording order, so that one stretch of a pass or one spot shares a number."""
    elapsed, step = np.diff(t), np.hypot(*np.diff(xy, axis=0).T)
    begins = np.r_[True, (elapsed < 0) | (elapsed > _PAUSE) | (step > _FASTEST * elapsed + 0.1) | (np.diff(floor) != 0)]
    start = t[begins][np.cumsum(begins) - 1]
    stretch = np.cumsum(begins | (np.diff((t - start) // PASS, prepend=0) != 0))
    starts = xy[np.unique(stretch, return_index=True)[1]]
    stretch = np.cumsum(np.r_[True, np.hypot(*np.diff(starts, axis=0).T) > SAME_SPOT])[
        stretch - 1
    ]  # a long stop is one
    _, first, spot = np.unique(np.c_[xy, floor], axis=0, return_index=True, return_inverse=True)
    numbers = np.unique(stretch[first], return_inverse=True)[1]
    if numbers.max() + 1 < FOLDS:  # a very short survey: cut it evenly, still never inside a spot
        numbers = np.argsort(np.argsort(first)) * min(FOLDS, len(first)) // len(first)
    return numbers[spot.ravel()]


def folds_of(visit: np.ndarray) -> np.ndarray:
    """Deal the visits out so that consecutive ones land in different folds, in no regular pattern."""
    rounds = np.random.default_rng(0).random((visit.max() // FOLDS + 1, FOLDS)).argsort(axis=1)
    return rounds.ravel()[visit]
