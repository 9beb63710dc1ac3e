"""What Sensor Logger and find3's scanners push."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from csiloc_ros.formats.phones.trace import Trace
from csiloc_ros.measurements import Pressure, SatelliteFix
from csiloc_ros.radios.network.reports import (
    Malformed,
    ReceiverReport,
    TargetReport,
    identifier,
    level,
    mapping,
    number,
)

_VECTORS = ("totalacceleration", "accelerometer", "gravity", "gyroscope")
_STRONGEST = 1e3  # m/s² or rad/s


def sensor_logger(message: dict[str, Any]) -> TargetReport:
    target, entries = identifier(message.get("deviceId"), "deviceId"), message.get("payload")
    if not isinstance(entries, list):
        raise Malformed("payload must be a list")
    trace, motion = Trace(), defaultdict(list)
    for entry in entries:
        sensor = str(mapping(entry, "an entry of payload").get("name")).lower().partition("-")[0]
        if sensor not in (*_VECTORS, "orientation", "wifi", "bluetooth", "barometer", "location"):
            continue
        t, given = number(entry.get("time"), "time") / 1e9, entry.get("values", entry)
        for each in given if isinstance(given, list) else [given]:
            values = mapping(each, "values")
            if sensor in (*_VECTORS, "orientation"):
                axes = ("qx", "qy", "qz", "qw") if sensor == "orientation" else "xyz"
                motion[sensor].append((t, *(number(values.get(axis), axis, _STRONGEST) for axis in axes)))
            else:
                _note(trace, sensor, t, values)
    _add_motion(trace, {sensor: np.array(sorted(rows)) for sensor, rows in motion.items()})
    return TargetReport(target, trace.measurements())


def _note(trace: Trace, sensor: str, t: float, values: dict[str, Any]) -> None:
    if sensor == "wifi" and (rssi := level(values.get("level"))):
        trace.rows["wifi"].append((t, identifier(values.get("bssid"), "bssid"), rssi, 0.0))
    elif sensor == "bluetooth" and (rssi := level(values.get("rssi"))):
        trace.rows["ble"].append((t, identifier(values.get("id"), "id"), rssi, 0.0))
    elif sensor == "barometer" and 300 < (hectopascals := number(values.get("pressure"), "pressure")) < 1200:
        trace.others.append(Pressure(t, 100 * hectopascals))
    elif sensor == "location" and (sigma := number(values.get("horizontalAccuracy", -1), "the accuracy", 1e7)) > 0:
        place = number(values.get("latitude"), "latitude", 90), number(values.get("longitude"), "longitude", 180)
        trace.others.append(SatelliteFix(t, *place, sigma))


def _add_motion(trace: Trace, motion: dict[str, np.ndarray]) -> None:
    """A push does not name its platform, but only Android has the total, and only its quaternion's frame is known."""
    orientation = motion.get("orientation")
    if (force := motion.get("totalacceleration")) is not None:
        if orientation is not None:
            xyz = orientation[:, 1:4] * np.where(orientation[:, 4:] < 0, -1, 1)
            trace.rows["rotation"] = np.c_[orientation[:, 0], xyz].tolist()
    elif (force := motion.get("accelerometer")) is not None and (gravity := motion.get("gravity")) is not None:
        force[:, 1:] += np.transpose([np.interp(force[:, 0], gravity[:, 0], axis) for axis in gravity.T[1:]])
        if orientation is not None and _points_down(gravity, orientation):
            force[:, 1:] *= -1
    else:
        return
    trace.rows["force"], trace.rows["rate"] = force.tolist(), motion.get("gyroscope", force[:0]).tolist()


def _points_down(gravity: np.ndarray, orientation: np.ndarray) -> bool:
    """As on iOS, unless the app standardises it. That would mirror every turn."""
    _, x, y, z, w = orientation.T
    up = np.array([2 * (x * z - w * y), 2 * (y * z + w * x), w * w + z * z - x * x - y * y])
    return bool(up.mean(axis=1) @ gravity[:, 1:].mean(axis=0) < 0)


def find3(message: dict[str, Any]) -> TargetReport:
    """A device's own scan."""
    t, trace = _find3_stamp(message), Trace()
    for radio, name, rssi in _find3_levels(message):
        trace.rows[radio].append((t, name, rssi, 0.0))
    return TargetReport(identifier(message.get("d"), "d"), trace.measurements(), bool(t))


def find3_passive(message: dict[str, Any]) -> ReceiverReport:
    """The devices that a fixed scanner has heard."""
    levels = [(name, rssi) for _, name, rssi in _find3_levels(message)]
    return ReceiverReport(identifier(message.get("d"), "d"), levels, _find3_stamp(message) or None)


def _find3_stamp(message: dict[str, Any]) -> float:
    return number(message.get("t") or 0, "t") / 1e3


def _find3_levels(message: dict[str, Any]) -> Iterator[tuple[str, str, float]]:
    sensors = mapping(message.get("s"), "s")
    for theirs, radio in (("wifi", "wifi"), ("bluetooth", "ble")):
        for name, value in mapping(sensors.get(theirs) or {}, theirs).items():
            if rssi := level(value):
                yield radio, identifier(name, "an address"), rssi
