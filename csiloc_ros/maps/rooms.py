"""What a survey says about rooms."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class LabelledPlaces:
    xy: np.ndarray
    floor: np.ndarray
    room: np.ndarray  # text


@dataclass(frozen=True, eq=False)
class LabelledScans:
    """Readings that have a room and no place. Consecutive rows with one stamp and room are a scan."""

    t: np.ndarray
    room: np.ndarray
    id: np.ndarray
    level: np.ndarray
