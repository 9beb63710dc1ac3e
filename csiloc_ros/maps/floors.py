"""Places on several floors as points of one space."""

from __future__ import annotations

import numpy as np

FLOOR_HEIGHT = 1e6  # as a third coordinate, this keeps every floor out of the others' reach


def stack_floors(xy: np.ndarray, floor: np.ndarray) -> np.ndarray:
    return np.c_[xy, floor * FLOOR_HEIGHT]
