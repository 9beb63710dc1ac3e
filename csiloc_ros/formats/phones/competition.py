"""The traces of the Indoor Location Competition 2020. Stamps are Unix time in milliseconds."""

from __future__ import annotations

import re
from functools import partial

from csiloc_ros.formats.files import PathLike
from csiloc_ros.formats.phones.trace import Trace, numbers, read_records
from csiloc_ros.formats.text import read_text
from csiloc_ros.maps.drive import Mark

SIGNATURE = re.compile(rb"^\d{13}\tTYPE_[A-Z_]+\t", re.MULTILINE)
_FLOOR = re.compile(r"FloorName:(?:([BFL])(\d+)|(\d+)([BF]))\b")


def _vector(sensor: str, trace: Trace, cells: list[str]) -> None:
    t, *xyz = numbers(cells[0], cells[2], cells[3], cells[4])
    trace.rows[sensor].append((t / 1000, *xyz))


def _wifi(trace: Trace, cells: list[str]) -> None:
    t, level, seen = numbers(cells[0], cells[4], cells[6])
    trace.rows["wifi"].append((t / 1000, cells[3], level, max(t - seen, 0) / 1000))


def _beacon(trace: Trace, cells: list[str]) -> None:
    t, level = numbers(cells[0], cells[6])
    trace.rows["ble"].append((t / 1000, cells[8], level, 0.0))


def _mark(floor: int | None, trace: Trace, cells: list[str]) -> None:
    t, x, y = numbers(cells[0], cells[2], cells[3])
    trace.marks.append(Mark(t / 1000, x, y, floor=floor))


def read(path: PathLike) -> Trace:
    """F2 is floor 2, and B1 is -1."""
    named = _FLOOR.search(read_text(path))
    floor = int(named[2] or named[3]) * (-1 if "B" in named.groups() else 1) if named else None
    readers = {
        "TYPE_ACCELEROMETER": partial(_vector, "force"),
        "TYPE_GYROSCOPE": partial(_vector, "rate"),
        "TYPE_ROTATION_VECTOR": partial(_vector, "rotation"),
        "TYPE_MAGNETIC_FIELD": partial(_vector, "field"),
        "TYPE_WAYPOINT": partial(_mark, floor),
    }
    return read_records(path, "\t", 1, {**readers, "TYPE_WIFI": _wifi, "TYPE_BEACON": _beacon})
