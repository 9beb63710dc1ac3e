"""A building with its radios, in which surveys and runs are recorded."""

from __future__ import annotations

import zlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from operator import attrgetter

import numpy as np
from numpy.typing import ArrayLike

from csiloc_ros.maps.anchors import Anchors
from csiloc_ros.maps.plans.occupancy import OccupancyGrid
from csiloc_ros.maps.site import Site
from csiloc_ros.maps.survey import CsiReadings, RssiReadings, Survey
from csiloc_ros.maps.trajectory import Trajectory
from csiloc_ros.measurements import CsiPacket, Measurement
from csiloc_ros.simulation.building import Building
from csiloc_ros.simulation.channel import SUBCARRIERS, Channel
from csiloc_ros.simulation.motion import every, follow, headings, odometry, walking_imu
from csiloc_ros.simulation.radio import Radio
from csiloc_ros.simulation.senses import Steel, bearings, laser_scan

_SURVEY_START, RUN_START = 1_700_000_000.0, 1_700_086_400.0  # Unix time, a day apart
_SCAN_PERIOD, _CSI_PERIOD, _RANGE_PERIOD, _ODOMETRY_PERIOD = 1.0, 0.1, 0.5, 0.05  # s
_LASER_PERIOD, _BEARING_PERIOD, _FIELD_PERIOD = 0.2, 0.5, 0.1  # s
_SURVEY_CLEARANCE, _SURVEY_SWAY = 0.4, 0.05  # m: kept from walls, and by which the antenna misses its spot


@dataclass(frozen=True, eq=False)
class Run:
    truth: Trajectory
    logs: dict[str, list[Measurement]]  # by the name of their kind

    def measurements(self, *sensors: str) -> list[Measurement]:
        """Of these sensors, or of all, in time order."""
        return sorted((each for sensor in sensors or self.logs for each in self.logs[sensor]), key=attrgetter("t"))


@dataclass(frozen=True, eq=False)
class World:
    """A recording depends only on the seed and on its own arguments, not on what was recorded before it."""

    building: Building
    access_points: Anchors
    csi_sources: tuple[int, ...] = ()  # rows of the access points whose packets give CSI
    seed: int = 0

    @cached_property
    def radio(self) -> Radio:
        return Radio(self.building, self.access_points, self._rng("radio"))

    @cached_property
    def channel(self) -> Channel:
        return Channel(self.radio, self._rng("channel"))

    @cached_property
    def grid(self) -> OccupancyGrid:
        return self.building.floor_plan()

    @cached_property
    def steel(self) -> Steel:
        return Steel(self._rng("steel"))

    def site(self) -> Site:
        return Site(self.survey(), self.grid, self.access_points)

    def survey(self, spacing: float = 1.0, repeats: int = 4) -> Survey:
        """`repeats` scans, and as many packets from each CSI source, at every clear point of a square lattice."""
        axes = (np.arange(low + spacing / 2, high, spacing) for low, high in self.building.bounds.T)
        lattice = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)
        spots = lattice[self.grid.sample(self.grid.clearance, lattice) >= _SURVEY_CLEARANCE].repeat(repeats, axis=0)
        rng, t = self._rng("survey"), _SURVEY_START + _SCAN_PERIOD * np.arange(len(spots))
        antenna = Trajectory(t, spots + rng.normal(0.0, _SURVEY_SWAY, spots.shape))

        def columns(stamps: list[float], ids: list[str]) -> dict[str, np.ndarray]:
            place = {"xy": spots[np.searchsorted(t, stamps)], "floor": np.zeros(len(ids), dtype=int)}
            return {"t": np.array(stamps), "id": np.array(ids), "device": np.full(len(ids), ""), **place}

        scans, packets = self.radio.scans(antenna, rng), self._packets(antenna, rng)
        heard = columns([scan.t for scan in scans for _ in scan.ids], [name for scan in scans for name in scan.ids])
        levels = np.concatenate([scan.rssi for scan in scans])
        rssi = RssiReadings(**heard, rssi=levels, age=np.zeros(len(levels)))
        if not packets:
            return Survey(rssi)
        heard = columns([packet.t for packet in packets], [packet.id for packet in packets])
        levels, csi = np.array([packet.rssi for packet in packets]), np.array([packet.csi for packet in packets])
        return Survey(rssi, CsiReadings(**heard, rssi=levels, csi=csi, subcarriers=SUBCARRIERS))

    def drive(self, waypoints: ArrayLike, speed: float = 0.9) -> Run:
        """A robot with Wi-Fi scans, wheel odometry and, if there are sources, CSI."""
        truth = follow(waypoints, speed, RUN_START)
        rng = self._rng("drive", truth.xy)
        logs: dict[str, list] = {
            "rssi": self.radio.scans(every(_SCAN_PERIOD, truth), rng),
            "csi": self._packets(every(_CSI_PERIOD, truth, delay=0.03), rng),
            "odom": odometry(every(_ODOMETRY_PERIOD, truth), rng),
        }
        return Run(truth, {sensor: log for sensor, log in logs.items() if log})

    def walk(self, waypoints: ArrayLike, speed: float = 1.2) -> Run:
        """A person whose phone has Wi-Fi scans, round-trip ranges and an IMU."""
        truth = follow(waypoints, speed, RUN_START)
        rng = self._rng("walk", truth.xy)
        logs: dict[str, list] = {
            "rssi": self.radio.scans(every(_SCAN_PERIOD, truth), rng),
            "ranges": self.radio.ranges(every(_RANGE_PERIOD, truth, delay=0.25), rng),
            "imu": walking_imu(truth, rng),
        }
        return Run(truth, logs)

    def sense(self, run: Run, *kinds: str) -> Run:
        """The same run, also with `laser`, `bearings` or `magnetic`."""
        truth, logs, heading = run.truth, dict(run.logs), headings(run.truth)
        senses: dict[str, tuple[float, Callable[..., list]]] = {
            "laser": (_LASER_PERIOD, lambda *at: [laser_scan(self.building, *at)]),
            "bearings": (_BEARING_PERIOD, partial(bearings, self.building, self.access_points)),
            "magnetic": (_FIELD_PERIOD, lambda *at: [self.steel.read(*at)]),
        }
        for kind in kinds:
            (period, read), rng = senses[kind], self._rng(kind, truth.xy)
            path = every(period, truth, delay=0.01)
            poses = zip(path.t.tolist(), path.xy @ (1, 1j), np.interp(path.t, truth.t, heading), strict=True)
            logs[kind] = [each for pose in poses for each in read(*pose, rng)]
        return Run(truth, logs)

    def _packets(self, path: Trajectory, rng: np.random.Generator) -> list[CsiPacket]:
        packets = (packet for source in self.csi_sources for packet in self.channel.packets(source, path, rng))
        return sorted(packets, key=attrgetter("t"))

    def _rng(self, purpose: str, route: ArrayLike = ()) -> np.random.Generator:
        key = purpose.encode() + np.rint(np.multiply(route, 100)).astype("<i8").tobytes()
        return np.random.default_rng([self.seed, zlib.crc32(key)])
