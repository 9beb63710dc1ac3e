"""The Android app GetSensorData of CAR-CSIC, which the IPIN competitions use. Time is its AppTimestamp."""

from __future__ import annotations

import re

from csiloc_ros.formats.files import PathLike
from csiloc_ros.formats.phones.trace import Trace, numbers, read_records
from csiloc_ros.maps.drive import Mark
from csiloc_ros.measurements import Pressure, SatelliteFix

SIGNATURE = re.compile(rb"^(ACCE|GYRO|WIFI|BLE4|POSI|MAGN);\d+\.\d+;", re.MULTILINE)


def _wifi(trace: Trace, cells: list[str]) -> None:
    """A network's name may hold the delimiter, and old versions give no frequency."""
    address = max(index for index, cell in enumerate(cells) if cell.count(":") == 5)
    t, level = numbers(cells[1], [cell for cell in cells[address + 1 :] if cell][-1])
    before = trace.rows["wifi"][-1][0] if trace.rows["wifi"] else -1.0
    trace.rows["wifi"].append((before if 0 <= t - before < 0.1 else t, cells[address], level, 0.0))


def _ble(trace: Trace, cells: list[str]) -> None:
    address = min(index for index, cell in enumerate(cells) if cell.count(":") == 5)
    t, level = numbers(cells[1], cells[address + 1])
    trace.rows["ble"].append((t, cells[address], level, 0.0))


def _satellites(trace: Trace, cells: list[str]) -> None:
    t, latitude, longitude, within = numbers(cells[1], cells[3], cells[4], cells[7])
    if within > 0 and abs(latitude) <= 90 and (latitude or longitude):
        trace.others.append(SatelliteFix(t, latitude, longitude, within))


def _pressure(trace: Trace, cells: list[str]) -> None:
    t, millibars = numbers(cells[1], cells[3])
    trace.others += [Pressure(t, 100 * millibars)] * (millibars > 0)


def _mark(trace: Trace, cells: list[str]) -> None:
    t, latitude, longitude, floor = numbers(cells[1], *cells[3:6])
    if latitude or longitude:  # the app writes zeros, for the surveyor to fill in
        trace.marks.append(Mark(t, longitude, latitude, floor=round(floor)))


def read(path: PathLike) -> Trace:
    readers = {
        "ACCE": lambda trace, c: trace.rows["force"].append(numbers(c[1], c[3], c[4], c[5])),
        "GYRO": lambda trace, c: trace.rows["rate"].append(numbers(c[1], c[3], c[4], c[5])),
        "MAGN": lambda trace, c: trace.rows["field"].append(numbers(c[1], c[3], c[4], c[5])),
        "AHRS": lambda trace, c: trace.rows["rotation"].append(numbers(c[1], c[6], c[7], c[8])),
    }
    others = {"WIFI": _wifi, "BLE4": _ble, "GNSS": _satellites, "PRES": _pressure, "POSI": _mark}
    trace = read_records(path, ";", 0, {**readers, **others})
    trace.in_degrees = True
    return trace
