"""The one table of the kinds of measurement."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from csiloc_ros.maps.site import Site
from csiloc_ros.measurements import (
    BodyState,
    CsiPacket,
    CsiWindow,
    Imu,
    Odometry,
    PositionFix,
    Pressure,
    Range,
    RangeSet,
    SatelliteFix,
    Scan,
)
from csiloc_ros.models.sensors import choice as sensors
from csiloc_ros.models.sensors.sensor import Sensor
from csiloc_ros.settings import Settings
from csiloc_ros.signals.scans import WHOLE_SCAN, merge_scans


class Window(NamedTuple):
    """How measurements are gathered into an observation that describes one place."""

    observation: type
    length: Callable[[Settings], float]  # s
    gather: Callable[[Sequence[Any]], Any]
    is_whole: Callable[[Any], bool] = lambda _: False  # whether one measurement need not wait for others


@dataclass(frozen=True)
class Kind:
    record: type
    name: str
    sensors: Callable[[Site, Settings], Sequence[Sensor]] | None = None  # the models that weigh poses by it
    window: Window | None = None  # without one, each measurement is an observation

    @property
    def observation(self) -> type:
        return self.window.observation if self.window else self.record


_SCANS = Window(Scan, lambda given: given.rssi_window, merge_scans, lambda scan: len(scan.ids) >= WHOLE_SCAN)
_PACKETS = Window(CsiWindow, lambda given: given.csi_window, lambda held: CsiWindow(held[-1].t, tuple(held)))
_RANGES = Window(RangeSet, lambda given: given.range_window, lambda held: RangeSet(held[-1].t, tuple(held)))

# At one instant, they are taken in this order.
KINDS = [
    Kind(Odometry, "odom"),
    Kind(Imu, "imu"),
    Kind(Scan, "rssi", sensors.of_levels, _SCANS),
    Kind(CsiPacket, "csi", sensors.of_csi, _PACKETS),
    Kind(Range, "ranges", sensors.of_ranges, _RANGES),
    Kind(Pressure, "pressure"),
    Kind(BodyState, "body"),
    Kind(SatelliteFix, "satellites", sensors.of_positions),
    Kind(PositionFix, "positions", sensors.of_positions),
]
