"""One drive or walk: measurements without places, but for a few marks."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from csiloc_ros.measurements import Measurement
from csiloc_ros.signals.geodesy import Datum


class Mark(NamedTuple):
    """Where the robot's base, or the walker, is known to have been."""

    t: float
    x: float
    y: float
    yaw: float | None = None
    floor: int | None = None


@dataclass(frozen=True, eq=False)
class Drive:
    name: str
    log: Sequence[Measurement]  # in time order
    marks: Sequence[Mark] = ()
    datum: Datum | None = None  # about which its marks were projected, if they were given in degrees
    antenna: tuple[float, float] = (0.0, 0.0)  # m ahead of the base that odometry and marks describe, and to its left

    @property
    def marked(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The marks' stamps, points x + iy and headings, which are NaN where none was given."""
        t, x, y, yaw = (np.array([getattr(m, name) for m in self.marks], float) for name in ("t", "x", "y", "yaw"))
        return t, x + 1j * y, yaw
