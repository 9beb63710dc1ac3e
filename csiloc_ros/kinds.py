"""The one table of the kinds of measurement. Logs, bags, topics, the recorder and the estimators all go by it.

A record that is a frozen dataclass of `t` and of fields that are `float` or `str` needs only its line here: its fields
are the columns of its tables. Any other also needs a layout in `formats/tables/records.py`.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from csiloc_ros import messages
from csiloc_ros.errors import CsilocError
from csiloc_ros.maps.site import Site
from csiloc_ros.measurements import (
    Bearing,
    BearingSet,
    BodyState,
    CsiPacket,
    CsiWindow,
    Imu,
    LaserScan,
    MagneticField,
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
from csiloc_ros.signals import magnetic
from csiloc_ros.signals.scans import WHOLE_SCAN, merge_scans


class Window(NamedTuple):
    """How measurements are gathered into an observation that describes one place."""

    observation: type
    length: Callable[[Settings], float]  # s
    gather: Callable[[Sequence[Any]], Any]
    is_whole: Callable[[Any], bool] = lambda _: False  # whether one measurement need not wait for others
    for_filter: float = 0.5  # share of the length that a filter takes, since it pools observations itself
    is_eager: bool = False  # whether a filter gains by each measurement at once


@dataclass(frozen=True)
class Kind:
    record: type
    name: str
    sensors: Callable[[Site, Settings], Sequence[Sensor]] | None = None  # the models that weigh poses by it
    window: Window | None = None  # without one, each measurement is an observation
    codec: messages.Codec | None = None  # without one, it has no place in bags or on topics
    gives_fixes: bool = True  # whether its sensors serve `locate`, and not only a track

    @property
    def observation(self) -> type:
        return self.window.observation if self.window else self.record


_SCANS = Window(Scan, lambda given: given.rssi_window, merge_scans, lambda scan: len(scan.ids) >= WHOLE_SCAN)
_PACKETS = Window(
    CsiWindow, lambda given: given.csi_window, lambda held: CsiWindow(held[-1].t, tuple(held)), for_filter=1
)
_RANGES = Window(
    RangeSet, lambda given: given.range_window, lambda held: RangeSet(held[-1].t, tuple(held)), is_eager=True
)
_BEARINGS = Window(
    BearingSet, lambda given: given.rssi_window, lambda held: BearingSet(held[-1].t, tuple(held)), for_filter=1
)
_FIELDS = Window(MagneticField, lambda _: magnetic.WINDOW, magnetic.averaged, for_filter=1)

# At one instant, they are taken in this order.
KINDS = [
    Kind(Odometry, "odom", codec=messages.ODOM),
    Kind(Imu, "imu", codec=messages.IMU),
    Kind(Scan, "rssi", sensors.of_levels, _SCANS, codec=messages.RSSI),
    Kind(CsiPacket, "csi", sensors.of_csi, _PACKETS, codec=messages.CSI),
    Kind(Range, "ranges", sensors.of_ranges, _RANGES, codec=messages.RANGES),
    Kind(Bearing, "bearings", sensors.of_bearings, _BEARINGS, codec=messages.BEARINGS),
    Kind(LaserScan, "laser", sensors.of_laser, codec=messages.LASER, gives_fixes=False),
    Kind(MagneticField, "magnetic", sensors.of_field, _FIELDS, codec=messages.MAGNETIC, gives_fixes=False),
    Kind(Pressure, "pressure", codec=messages.PRESSURE),
    Kind(BodyState, "body", codec=messages.BODY),
    Kind(SatelliteFix, "satellites", sensors.of_positions, codec=messages.SATELLITES, gives_fixes=False),
    Kind(PositionFix, "positions", sensors.of_positions, codec=messages.POSITIONS, gives_fixes=False),
]


def kind_for(record: type) -> Kind:
    for kind in KINDS:
        if kind.record is record:
            return kind
    raise CsilocError(f"{record.__name__} is no kind of measurement")


def codecs() -> dict[type, messages.Codec]:
    """By record, of the kinds that have a message."""
    return {kind.record: kind.codec for kind in KINDS if kind.codec}


def by_name(measurements: Sequence[Any]) -> dict[str, list[Any]]:
    """Those of each kind that occurs."""
    logs = {kind.name: [each for each in measurements if type(each) is kind.record] for kind in KINDS}
    return {name: log for name, log in logs.items() if log}


def time_order() -> Callable[[Any], tuple[float, int]]:
    """The key by which measurements are sorted."""
    ranks = {kind.record: rank for rank, kind in enumerate(KINDS)}
    return lambda measurement: (measurement.t, ranks[type(measurement)])
