"""Channel state information from multipath, and what a commodity receiver makes of it."""

from __future__ import annotations

import numpy as np

from csiloc_ros.maps.trajectory import Trajectory
from csiloc_ros.measurements import CsiPacket
from csiloc_ros.simulation.radio import (
    CARRIER,
    NOISE_FLOOR,
    RECEIVER_HEIGHT,
    SPEED_OF_LIGHT,
    Radio,
    complex_noise,
    received,
)

SUBCARRIERS = np.r_[-28:0:2, -1:28:2, 28]  # the 30 tones that an Intel 5300 reports at 20 MHz
_TONE_SPACING = 312_500.0  # Hz
_ANTENNAS = np.array([-0.5, 0.0, 0.5])  # wavelengths along the map's y: the array does not turn with its carrier
_REFLECTION = -0.5  # of the field, at a wall
_SCATTERERS, _SCATTERER_SIZE = 12, 0.8  # m, √(radar cross-section / 4π)
_TIMING_JITTER = 50e-9  # s, of packet detection
_FULL_SCALE, _GAIN_JITTER = 30.0, 1.0  # RMS counts that gain control aims at, and dB by which it misses


class Channel:
    """The direct path, one reflection from each wall (image method) and one from each piece of furniture."""

    def __init__(self, radio: Radio, rng: np.random.Generator) -> None:
        self._radio = radio
        low, high = radio.building.bounds
        self._scatterers = rng.uniform(low, high, size=(_SCATTERERS, 2))
        self._scattering = _SCATTERER_SIZE * complex_noise((_SCATTERERS,), rng)
        self._cable_phases = rng.uniform(-np.pi, np.pi, len(_ANTENNAS))

    def response(self, access_point: int, xy: np.ndarray) -> np.ndarray:
        """The true channel (positions, antennas, tones) from this row of the access points, in √mW."""
        gain, length, bearing = self._paths(access_point, xy)
        gain *= np.sqrt(10 ** (self._radio.mean_rssi(xy)[:, access_point] / 10) / (abs(gain) ** 2).sum(axis=1))[:, None]
        # H(antenna, f) = Σ gain · exp(j2π · antenna · sin bearing) · exp(−j2π f · length / c)
        steering = np.exp(2j * np.pi * _ANTENNAS[:, None] * np.sin(bearing)[:, None, :])
        delay = np.exp(-2j * np.pi * (length[..., None] / SPEED_OF_LIGHT) * (CARRIER + _TONE_SPACING * SUBCARRIERS))
        return (gain[:, None, :] * steering) @ delay

    def packets(self, access_point: int, path: Trajectory, rng: np.random.Generator) -> list[CsiPacket]:
        """One packet at each point of `path`, less those that are lost."""
        csi = self.response(access_point, path.xy)
        csi += 10 ** (NOISE_FLOOR / 20) * complex_noise(csi.shape, rng)
        power = (abs(csi) ** 2).mean(axis=(1, 2))
        rssi = (10 * np.log10(power) + rng.normal(0.0, 0.5, len(path))).round()

        each = (len(path), 1, 1)
        timing, oscillator = rng.normal(0.0, _TIMING_JITTER, each), rng.uniform(-np.pi, np.pi, each)
        csi *= np.exp(
            1j * (oscillator + self._cable_phases[:, None] - 2 * np.pi * _TONE_SPACING * SUBCARRIERS * timing)
        )
        csi *= _FULL_SCALE * 10 ** (rng.normal(0.0, _GAIN_JITTER, each) / 20) / np.sqrt(power).reshape(each)
        counts = csi.round().astype(np.complex64)

        name = str(self._radio.access_points.ids[access_point])
        rows = np.flatnonzero(received(rssi, rng))
        return [CsiPacket(float(path.t[row]), name, float(rssi[row]), counts[row, None], SUBCARRIERS) for row in rows]

    def _paths(self, access_point: int, xy: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Relative complex gain, length and bearing of arrival, each (positions, paths)."""
        building, (*position, height) = self._radio.building, self._radio.access_points.xyz[access_point]
        source, receivers = np.array(position), xy[:, None]
        images = building.mirror_images(source)
        on_path, on_wall = building.intersections(receivers, images)
        row, wall = np.nonzero((on_path > 0) & (on_path < 1) & (on_wall >= 0) & (on_wall < 1))
        bounce = xy[row] + on_path[row, wall, None] * (images[wall] - xy[row])

        def through(start: np.ndarray, end: np.ndarray) -> np.ndarray:
            return 10 ** (-building.wall_loss(start, end) / 20)

        reflected = np.zeros(on_path.shape)
        reflected[row, wall] = _REFLECTION * through(source, bounce) * through(bounce, xy[row])
        lead_in = np.linalg.norm(self._scatterers - source, axis=1)
        lit = self._scattering * through(source, self._scatterers) / np.maximum(lead_in, 1.0)
        gain = np.c_[through(source, xy), reflected, lit * through(self._scatterers, receivers)]

        towards = np.vstack([source, images, self._scatterers]) - receivers  # where each path seems to come from
        last_leg = np.hypot(np.linalg.norm(towards, axis=-1), np.nan_to_num(height - RECEIVER_HEIGHT))
        length = last_leg + np.r_[np.zeros(1 + len(images)), lead_in]
        return gain / np.maximum(last_leg, 0.1), length, np.arctan2(towards[..., 1], towards[..., 0])
