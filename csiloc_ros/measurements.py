"""Plain records of what was measured and what was concluded. Metres, seconds, radians and dBm throughout."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

UNKNOWN_YAW_VARIANCE = math.pi**2 / 3  # of an angle that is uniform on the circle


def is_covariance(matrices: np.ndarray) -> np.ndarray:
    """For each symmetric 2 x 2 matrix."""
    var_x, cov_xy, var_y = matrices[..., 0, 0], matrices[..., 0, 1], matrices[..., 1, 1]
    return np.isfinite(var_x + var_y) & (var_x + var_y >= 0) & (cov_xy**2 <= var_x * var_y)


@dataclass(frozen=True, eq=False)
class Scan:
    """Signal strengths reported at one instant: a whole Wi-Fi scan, or a single packet."""

    t: float
    ids: tuple[str, ...]
    rssi: np.ndarray
    age: np.ndarray  # seconds since the driver heard each entry; 0 where it does not say


@dataclass(frozen=True, eq=False)
class CsiPacket:
    """The channel of one packet."""

    t: float
    id: str
    rssi: float  # NaN where the hardware reports none
    csi: np.ndarray  # complex (tx, rx, tone); NaN for an antenna that the packet lacks
    subcarriers: np.ndarray  # signed tone indices, ascending, without null carriers


@dataclass(frozen=True, eq=False)
class CsiWindow:
    """Packets close enough in time to describe one place; `t` is that of the last."""

    t: float
    packets: tuple[CsiPacket, ...]


@dataclass(frozen=True)
class Range:
    """Measured distance to the anchor `id`.

    With a `reference` anchor it is a time difference of arrival: the distance to `id` less that to `reference`.
    """

    t: float
    id: str
    range: float
    reference: str = ""
    tag: str = ""  # which of the robot's radios measured it, where it has several


@dataclass(frozen=True, eq=False)
class RangeSet:
    """Ranges close enough in time to describe one place; `t` is that of the last."""

    t: float
    ranges: tuple[Range, ...]


@dataclass(frozen=True)
class Bearing:
    """An angle of arrival, anticlockwise and upward.

    If the anchor `id` has a yaw, it measured the device from that direction. If not, the device measured the anchor.
    """

    t: float
    id: str
    azimuth: float
    elevation: float = math.nan


@dataclass(frozen=True, eq=False)
class BearingSet:
    """Bearings close enough in time to describe one place; `t` is that of the last."""

    t: float
    bearings: tuple[Bearing, ...]


@dataclass(frozen=True)
class MagneticField:
    """In microtesla, in the IMU's frame."""

    t: float
    mx: float
    my: float
    mz: float


@dataclass(frozen=True, eq=False)
class LaserScan:
    """Beam i points at `angle_min` + i * `angle_increment`, anticlockwise as seen from above."""

    t: float
    ranges: np.ndarray  # NaN for no return
    angle_min: float
    angle_increment: float
    range_max: float
    mount: tuple[float, float, float] = (0.0, 0.0, 0.0)  # x, y and yaw on the base

    @property
    def points(self) -> np.ndarray:
        """Its returns, as x + iy on the base."""
        (x, y, yaw), (hit,) = self.mount, ((self.ranges > 0) & (self.ranges < self.range_max)).nonzero()
        return complex(x, y) + self.ranges[hit] * np.exp(1j * (yaw + self.angle_min + self.angle_increment * hit))


@dataclass(frozen=True)
class Odometry:
    """Pose in the odometry's own frame; only its changes matter."""

    t: float
    x: float
    y: float
    yaw: float


@dataclass(frozen=True)
class Imu:
    """One inertial sample, in the sensor's frame."""

    t: float
    acceleration: tuple[float, float, float]  # with gravity
    angular_velocity: tuple[float, float, float]
    orientation: tuple[float, float, float, float] | None  # x, y, z, w in east-north-up; None if the IMU has none


@dataclass(frozen=True)
class Step:
    """One footfall. Length and heading are nominal: the tracker learns their scale and offset."""

    t: float
    length: float
    heading: float


@dataclass(frozen=True, eq=False)
class PositionFix:
    """A position in the map frame from another system, such as a satellite receiver."""

    t: float
    x: float
    y: float
    covariance: np.ndarray  # (2, 2)


@dataclass(frozen=True)
class SatelliteFix:
    """In degrees. A site that has a datum turns it into a `PositionFix`."""

    t: float
    latitude: float
    longitude: float
    sigma: float  # m, as the receiver claims


@dataclass(frozen=True)
class Pressure:
    t: float
    pressure: float  # Pa


@dataclass(frozen=True)
class BodyState:
    """What worn IMUs tell of their wearer."""

    t: float
    activity: str
    alternatives: tuple[str, ...] = ()  # that these sensors cannot tell from it
    x: float = math.nan  # of a foot, in a frame of its own; NaN without a foot's gyroscope
    y: float = math.nan

    @property
    def is_at_rest(self) -> bool:
        return self.activity in ("lying", "sitting", "standing")


@dataclass(frozen=True, eq=False)
class Estimate:
    """A pose in the map frame with its uncertainty. Given to a tracker, it is an initial pose."""

    t: float
    x: float
    y: float
    covariance: np.ndarray  # (2, 2), of x and y
    yaw: float = 0.0
    yaw_variance: float = UNKNOWN_YAW_VARIANCE
    floor: int | None = None  # None where the site has no floors

    @property
    def xy(self) -> np.ndarray:
        return np.array([self.x, self.y])


Measurement = (
    Scan
    | CsiPacket
    | Range
    | Bearing
    | LaserScan
    | Odometry
    | Imu
    | MagneticField
    | PositionFix
    | SatelliteFix
    | Pressure
    | BodyState
)
"""What a log or a topic carries."""

RADIO = (Scan, CsiPacket, Range, Bearing)
"""What an antenna measures, and a survey holds."""

Observation = Scan | CsiWindow | RangeSet | BearingSet
"""Radio measurements gathered so that they describe one place."""
