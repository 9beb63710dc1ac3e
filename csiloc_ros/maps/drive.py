"""One drive or walk: measurements without places, but for a few marks."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from csiloc_ros.measurements import Measurement
from csiloc_ros.signals.geodesy import Datum


class Mark(NamedTuple):
    """Where the receiver is known to have been."""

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
