"""A driver's own messages as a table: a column for each field, and a row for each item of its arrays."""

from __future__ import annotations

import csv
import io
from collections import Counter
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from csiloc_ros.errors import FileError
from csiloc_ros.formats.bags.storage import Bag
from csiloc_ros.formats.tables.columns import Table
from csiloc_ros.formats.tables.headers import Header, heading, settled
from csiloc_ros.formats.tables.records import layout_of
from csiloc_ros.formats.tables.table import read_rows
from csiloc_ros.formats.tables.targets import by_target, only_target, with_target
from csiloc_ros.formats.tables.vocabulary import Heading
from csiloc_ros.measurements import Imu, Measurement, Odometry, Pressure, Range, SatelliteFix, Scan
from csiloc_ros.messages import NANO

_RECORDS = (Range, Scan, Imu, Pressure, SatelliteFix, Odometry)  # the first whose fields it has
_STAMP = "header.stamp"


def read_fields(bag: Bag, topic: str) -> list[Measurement]:
    """Time is that of the header, or else of the recording."""
    messages = [{"t": t} | flat for t, flat in bag.read_timed({topic: _flattened})]
    names = list(dict.fromkeys(name for each in messages for name in each))
    headings = _headings(names, any(each.get(_STAMP) for each in messages))
    columns = [name for name, each in zip(names, headings, strict=True) if each.name]
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(row for each in messages for row in _rows(each, names, columns))
    table = read_rows(f"{bag.path} ({topic})", text.getvalue().encode(), Header(0, ",", headings))
    for record in _RECORDS:
        if table.has(*(layout := layout_of(record)).columns) and len(table):
            own: Table = only_target(table.path, by_target(with_target(table)))
            return list(own.sound_rows(layout.read))
    problem = f"its {bag.types[topic]} needs an id with a range or an rssi, but has {', '.join(names[1:30])}"
    raise FileError(table.path, f"{problem}; say which is which with --columns, such as id=anchor,range=dist:mm")


def _flattened(message: Any, prefix: str = "") -> dict[str, Any]:
    """By dotted names. An array, of numbers or of messages, gives lists."""
    if isinstance(message, list | np.ndarray):
        items = [_flattened(each, prefix) for each in list(message)[:1024]]
        return {name: [each.get(name, "") for each in items] for name in items[0]} if items else {}
    if not is_dataclass(message):
        return {prefix: message.item() if isinstance(message, np.generic) else message}
    if hasattr(message, "nanosec"):
        return {prefix: (message.sec * NANO + message.nanosec) / NANO}  # type: ignore[attr-defined, union-attr]
    own = [field.name for field in fields(message) if field.name.islower() and not field.name.startswith("__")]
    parts = (_flattened(getattr(message, name), f"{prefix}.{name}".lstrip(".")) for name in own)
    return {name: value for part in parts for name, value in part.items()}


def _headings(names: list[str], has_stamps: bool) -> list[Heading]:
    """A field goes by its whole name, or by the last part of it."""
    headings = []
    for name in names:
        whole, last = heading(name), heading(name.rpartition(".")[2])
        chosen = whole if whole.is_given or (whole.name and not last.is_given) else last._replace(written=name)
        is_clock = name == (_STAMP if has_stamps else "t")
        is_other_clock = chosen.name == "t" and not chosen.is_given
        headings.append(Heading(name, "t" * is_clock, "s") if is_clock or is_other_clock else chosen)
    return settled(headings)


def _rows(message: dict[str, Any], names: list[str], used: list[str]) -> list[list[Any]]:
    lengths = Counter(len(message[name]) for name in used if isinstance(message.get(name), list))
    count = lengths.most_common(1)[0][0] if lengths else 1
    columns = [message.get(name, "") for name in names]
    columns = [(each if len(each) == count else "") if isinstance(each, list) else each for each in columns]
    return [[each[row] if isinstance(each, list) else each for each in columns] for row in range(count)]
