"""Signal strengths and round-trip ranges in a building.

Loss is that of free space, plus each wall on the straight path (Motley and Keenan), plus clutter, plus a shadowing
field with exponential correlation (Gudmundson). No estimator in this package knows the walls' loss or the field.
"""

from __future__ import annotations

import numpy as np
from scipy.special import expit

from csiloc_ros.maps.anchors import Anchors
from csiloc_ros.maps.trajectory import Trajectory
from csiloc_ros.measurements import Range, Scan
from csiloc_ros.simulation.building import Building

SPEED_OF_LIGHT = 299_792_458.0  # m/s
CARRIER = 2.437e9  # Hz, channel 6
RECEIVER_HEIGHT = 1.2  # m
NOISE_FLOOR = -92.0  # dBm
_CLUTTER = 0.4  # dB/m, of furniture and people
_SHADOWING, _SHADOWING_DISTANCE, _SHADOWING_WAVES = 3.0, 3.0, 64  # dB, m
_RICE_FACTOR = 12.0  # steady power over scattered power, across a 20 MHz channel
_SENSITIVITY = -85.0  # dBm at which half the packets get through
_COLLISIONS = 0.08  # share of packets that are lost at any strength
_RANGE_NOISE, _RANGE_OFFSET = 0.4, 0.3  # m: of one range, and of an access point's own delay
_RANGE_EXCESS = 0.1  # m of mean detour per dB of wall


class Radio:
    """`rng` fixes what stays put: powers, shadowing and delays. Each recording brings its own for the noise."""

    def __init__(self, building: Building, access_points: Anchors, rng: np.random.Generator) -> None:
        self.building, self.access_points = building, access_points
        count = len(access_points.ids)
        self._power = rng.uniform(4.0, 10.0, count)  # dBm, less what the antennas lose
        self._range_offset = rng.normal(0.0, _RANGE_OFFSET, count)
        # Plane waves whose wave vectors are Cauchy-distributed add up to a field of exponential correlation.
        shape = (count, _SHADOWING_WAVES)
        self._waves = rng.normal(size=(*shape, 2)) / abs(rng.normal(size=(*shape, 1))) / _SHADOWING_DISTANCE
        self._phases = rng.uniform(0.0, 2 * np.pi, shape)

    def mean_rssi(self, xy: np.ndarray) -> np.ndarray:
        """dBm before fading, (positions, access points)."""
        distance = np.maximum(self._distances(xy), 0.1)
        free_space = 20 * np.log10(4 * np.pi * distance * CARRIER / SPEED_OF_LIGHT)
        waves = np.cos(np.einsum("nd,awd->naw", xy, self._waves) + self._phases)
        shadowing = _SHADOWING * np.sqrt(2 / _SHADOWING_WAVES) * waves.sum(axis=-1)
        return self._power - free_space - _CLUTTER * distance - self._wall_loss(xy) + shadowing

    def scans(self, path: Trajectory, rng: np.random.Generator) -> list[Scan]:
        """One scan, in whole dBm, at each point of `path` where anything is heard."""
        mean = self.mean_rssi(path.xy)
        fading = (np.sqrt(_RICE_FACTOR) + complex_noise(mean.shape, rng)) / np.sqrt(_RICE_FACTOR + 1)
        rssi = mean + 20 * np.log10(abs(fading)) + rng.normal(0.0, 1.0, mean.shape)
        return [
            Scan(t, tuple(self.access_points.ids[heard].tolist()), levels[heard].round(), np.zeros(heard.sum()))
            for t, levels, heard in zip(path.t.tolist(), rssi, received(rssi, rng), strict=True)
            if heard.any()
        ]

    def ranges(self, path: Trajectory, rng: np.random.Generator) -> list[Range]:
        """To every access point that answers, at each point of `path`. Walls make a range too long, never too short."""
        distance = self._distances(path.xy) + self._range_offset
        distance += rng.exponential(_RANGE_EXCESS * self._wall_loss(path.xy)) + rng.normal(
            0, _RANGE_NOISE, distance.shape
        )
        return [
            Range(float(path.t[row]), str(self.access_points.ids[column]), round(float(distance[row, column]), 3))
            for row, column in np.argwhere(received(self.mean_rssi(path.xy), rng))
        ]

    def _distances(self, xy: np.ndarray) -> np.ndarray:
        return self.access_points.distances(xy, RECEIVER_HEIGHT, np.arange(len(self._power)))

    def _wall_loss(self, xy: np.ndarray) -> np.ndarray:
        return self.building.wall_loss(xy[:, None], self.access_points.xyz[:, :2])


def received(rssi: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Which packets of these strengths get through."""
    return rng.random(rssi.shape) < (1 - _COLLISIONS) * expit((rssi - _SENSITIVITY) / 2)


def complex_noise(shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
    """Circular Gaussian, of unit power."""
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)
