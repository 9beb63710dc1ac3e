"""Quantities that vary smoothly with the place, with how sure they are; and the anchors that measure bearings."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from csiloc_ros.maps.anchors import Anchors
from csiloc_ros.maps.radio.lattice import Lattice


@dataclass(frozen=True, eq=False)
class FieldMap:
    """It has a row for each cell, and a last one for everywhere else."""

    lattice: Lattice
    mean: np.ndarray  # (cells + 1, components)
    sigma: np.ndarray  # of one new reading
    length: float  # m over which it changes
    explained: float  # share of the spread that it foretells for passes that were left out

    def at(self, xy: np.ndarray, floor: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        cell = self.lattice.nearest(xy, floor)
        return self.mean.take(cell, axis=0), self.sigma.take(cell, axis=0)


@dataclass(frozen=True, eq=False)
class Locators:
    """The anchors that bearings can be used with. A survey has corrected their yaw, or placed them."""

    anchors: Anchors
    errors: tuple[FieldMap | None, ...] = ()  # of each one's azimuth and elevation, as the survey met them
