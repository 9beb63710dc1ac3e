"""Where to look for a receiver when there are anchors but no survey."""

from __future__ import annotations

import math

import numpy as np

from csiloc_ros.maps.anchors import Anchors
from csiloc_ros.maps.site import Site

OTHER_FLOOR = -5.5  # log-likelihood of being on another floor than the radios that are heard best
_SIDE = 56  # points along a side of the search grid
_BEYOND_ANCHORS = 4.0  # m


def grid_around(xy: np.ndarray, margin: float) -> tuple[np.ndarray, float]:
    """Points (n, 2) that cover these and a margin, and their spacing."""
    low, high = xy.min(axis=0) - margin, xy.max(axis=0) + margin
    size = max(math.sqrt(np.prod(high - low)) / _SIDE, (high - low).max() / _SIDE ** (3 / 2))
    x, y = (np.arange(start, end + size / 2, size) for start, end in zip(low, high, strict=True))
    return np.c_[np.repeat(x, len(y)), np.tile(y, len(x))], size


def among(anchors: Anchors, xy: np.ndarray) -> np.ndarray:
    """A log-prior. Anchors stand around the area of interest, which tells a place from its mirror image outside."""
    return -np.log1p((anchors.beyond_outline(xy) / _BEYOND_ANCHORS) ** 2)


def ground_floor(site: Site) -> int:
    return int(min(site.floors, key=abs))
