"""Satellite fixes in the map frame."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from csiloc_ros.measurements import PositionFix

_EQUATOR = 6_378_137.0  # m, WGS 84
_ECCENTRICITY2 = 6.694_379_990_14e-3


@dataclass(frozen=True)
class Datum:
    """Where the map's origin is on the Earth, in degrees, and the angle in radians from east to its x axis."""

    latitude: float
    longitude: float
    yaw: float = 0.0

    def to_map(self, t: float, latitude: float, longitude: float, east_north_covariance: np.ndarray) -> PositionFix:
        """Projected onto the plane that touches the ellipsoid at the datum."""
        lat, lon = math.radians(self.latitude), math.radians(self.longitude)
        east = (-math.sin(lon), math.cos(lon), 0.0)
        north = (-math.sin(lat) * math.cos(lon), -math.sin(lat) * math.sin(lon), math.cos(lat))
        cos, sin = math.cos(self.yaw), math.sin(self.yaw)
        rotation = np.array([[cos, sin], [-sin, cos]])
        offset = _earth_centred(latitude, longitude) - _earth_centred(self.latitude, self.longitude)
        x, y = rotation @ np.array([east, north]) @ offset
        return PositionFix(t, float(x), float(y), rotation @ east_north_covariance @ rotation.T)

    def project(self, latitude: np.ndarray, longitude: np.ndarray) -> np.ndarray:
        """Places (n, 2)."""
        degrees, place = np.unique(np.c_[latitude, longitude], axis=0, return_inverse=True)
        fixes = [self.to_map(0.0, north, east, np.eye(2)) for north, east in degrees.tolist()]
        return np.array([(fix.x, fix.y) for fix in fixes]).reshape(-1, 2)[place.ravel()]

    def to_degrees(self, xy: np.ndarray) -> np.ndarray:
        """Latitudes and longitudes (n, 2) of places (n, 2)."""
        lat, lon = math.radians(self.latitude), math.radians(self.longitude)
        east = np.array([-math.sin(lon), math.cos(lon), 0.0])
        north = np.array([-math.sin(lat) * math.cos(lon), -math.sin(lat) * math.sin(lon), math.cos(lat)])
        way = (xy @ [1, 1j] * np.exp(1j * self.yaw))[:, None]
        x, y, z = (_earth_centred(self.latitude, self.longitude) + way.real * east + way.imag * north).T
        return np.degrees(np.c_[np.arctan2(z, (1 - _ECCENTRICITY2) * np.hypot(x, y)), np.arctan2(y, x)])

    @classmethod
    def near(cls, latitude: float, longitude: float) -> Datum:
        """In round figures, within about 100 m."""
        return cls(round(float(latitude), 3), round(float(longitude), 3))


def _earth_centred(latitude: float, longitude: float) -> np.ndarray:
    lat, lon = math.radians(latitude), math.radians(longitude)
    radius = _EQUATOR / math.sqrt(1 - _ECCENTRICITY2 * math.sin(lat) ** 2)
    return radius * np.array(
        [math.cos(lat) * math.cos(lon), math.cos(lat) * math.sin(lon), (1 - _ECCENTRICITY2) * math.sin(lat)]
    )
