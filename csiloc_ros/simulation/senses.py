"""What a laser, an antenna array and a magnetometer report along a path. Points are x + iy."""

from __future__ import annotations

import math

import numpy as np

from csiloc_ros.maps.anchors import Anchors
from csiloc_ros.measurements import Bearing, LaserScan, MagneticField
from csiloc_ros.models.motion.kinematics import as_points, as_xy
from csiloc_ros.simulation.building import Building

LASER_MOUNT = (0.1, 0.0, 0.0)
_BEAMS, _REACH, _LASER_NOISE = 360, 12.0, 0.01  # and m
_CLUTTER = 0.05  # share of the beams that end on something that the plan lacks
_ANGLE_NOISE, _REFLECTED, _HEARD_THROUGH = 0.06, 0.1, 10.0  # rad; share of the bearings; dB of wall
_EARTH, _STEEL, _FIELD_NOISE = np.array([0.0, 20.0, -44.0]), 6.0, 0.5  # µT; the first is east, north and up
_WAVES, _FIELD_LENGTH = 48, 1.2  # and m


def laser_scan(
    building: Building, t: float, point: complex, yaw: float, rng: np.random.Generator, clutter: float = _CLUTTER
) -> LaserScan:
    beams = np.exp(1j * (yaw + np.linspace(-math.pi, math.pi, _BEAMS, endpoint=False)))
    ranges = building.ranges(point - complex(*LASER_MOUNT[:2]) * beams[0], beams) + rng.normal(0, _LASER_NOISE, _BEAMS)
    ranges *= np.where(rng.random(_BEAMS) < clutter, rng.random(_BEAMS), 1)
    ranges = np.where(ranges < _REACH, ranges, np.nan).astype(np.float32)
    return LaserScan(t, ranges, -math.pi, math.tau / _BEAMS, _REACH, LASER_MOUNT)


def bearings(
    building: Building, anchors: Anchors, t: float, point: complex, yaw: float, rng: np.random.Generator
) -> list[Bearing]:
    """Of the anchors that are not behind much wall, as the device measures them."""
    count, xy = len(anchors.ids), anchors.xyz[:, :2]
    errors = np.where(rng.random(count) < _REFLECTED, math.pi, _ANGLE_NOISE) * rng.normal(size=count)
    azimuths = np.angle((as_points(xy) - point) * np.exp(1j * (errors - yaw))).round(4)
    (heard,) = (building.wall_loss(as_xy(np.full(count, point)), xy) < _HEARD_THROUGH).nonzero()
    return [Bearing(t, str(anchors.ids[row]), float(azimuths[row])) for row in heard]


class Steel:
    """The Earth's field, and a smooth random one on top."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._waves = rng.normal(0, 1 / _FIELD_LENGTH, (3, _WAVES, 2))
        self._phases = rng.uniform(0, math.tau, (3, _WAVES))

    def read(self, t: float, point: complex, yaw: float, rng: np.random.Generator) -> MagneticField:
        """By a level magnetometer with x forward."""
        steel = _STEEL * math.sqrt(2 / _WAVES) * np.cos(self._waves @ (point.real, point.imag) + self._phases).sum(1)
        east, north, up = (_EARTH + steel + rng.normal(0, _FIELD_NOISE, 3)).tolist()
        level = complex(east, north) * complex(math.cos(yaw), -math.sin(yaw))
        return MagneticField(t, round(level.real, 2), round(level.imag, 2), round(up, 2))
