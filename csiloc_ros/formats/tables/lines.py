"""Text that is a table in all but its layout: labelled values, or records of several kinds."""

from __future__ import annotations

import re
import warnings
from collections import Counter

import numpy as np

from csiloc_ros.errors import InputWarning
from csiloc_ros.formats.files import PathLike
from csiloc_ros.formats.skipping import warn_skipped
from csiloc_ros.formats.tables.vocabulary import usual_heading

PERIOD = 0.1  # s between lines that have no stamps
_HEAD = 2**13  # bytes
_CLOCK = re.compile(r"\[?(\d\d):(\d\d):(\d\d(?:\.\d+)?)\]?(?: ->)? ")  # as a serial monitor adds it
_PAIR = re.compile(r"([A-Za-z][\w ]{0,30}?) ?(?:: |=) *([^\s,;=]+(?: (?:[cm]?m|dBm)\b)?)")
_ALIASES = {"from": "id", "rx power": "rssi"}
_DECLARED = re.compile(rb"^# *(\w+),([A-Za-z].*?)\r?$", re.MULTILINE)


def as_table(path: PathLike, data: bytes) -> bytes:
    """Lines such as `from: A1  Range: 5.06 m` as CSV. Anything else as it is."""
    top = [line for line in data[:_HEAD].decode(errors="replace").splitlines()[:100] if line.strip()]
    labels, count = Counter(tuple(_pairs(line)) for line in top).most_common(1)[0] if top else ((), 0)
    names = {usual_heading(each).name for each in labels}
    if 2 * count <= len(top) or len(names - {""}) < 2:
        return data
    lines = data.decode().splitlines()
    rows = [(line, pairs) for line in lines if tuple(pairs := _pairs(line)) == labels]
    if odd := sum(bool(set(_pairs(line)) & set(labels)) for line in lines) - len(rows):
        warn_skipped(path, {"damaged": odd}, "line")
    columns = {label: [pairs[label] for _, pairs in rows] for label in labels}
    for label, cells in list(columns.items()):
        if (unit := cells[0].partition(" ")[2]) and all(each.endswith(f" {unit}") for each in cells[:10]):
            columns[f"{label} ({unit})"] = columns.pop(label)
    if "t" not in names:
        columns["t"] = _stamps(path, [line for line, _ in rows])
    return "".join(f"{','.join(row)}\n" for row in (columns, *zip(*columns.values(), strict=True))).encode()


def _pairs(line: str) -> dict[str, str]:
    pairs = _PAIR.findall(line[:1000]) if ": " in line or "=" in line else []
    return {_ALIASES.get(label.lower(), label): value for label, value in pairs}


def _stamps(path: PathLike, lines: list[str]) -> list[str]:
    if len(clocks := [clock for line in lines if (clock := _CLOCK.match(line))]) == len(lines):
        t = np.array([clock.groups() for clock in clocks], float) @ [3600, 60, 1]
        return [f"{each:.6f}" for each in np.unwrap(t, period=86_400)]
    warn_unstamped(path)
    return [f"{number * PERIOD:.6f}" for number in range(len(lines))]


def warn_unstamped(path: PathLike) -> None:
    warnings.warn(f"{path}: has no stamps; its lines are taken to be {PERIOD:g} s apart", InputWarning, stacklevel=3)


def declared_kinds(data: bytes) -> dict[bytes, bytes]:
    """Comments such as `# Accel,time,x,y,z` give the header of each kind of record, which a line then begins with."""
    declared = dict(_DECLARED.findall(data[: 2**16]))
    first = re.search(rb"^([^#\s][^,\n]*),", data[: 2**16], re.MULTILINE)
    return declared if first and first[1] in declared else {}


def records_by_kind(data: bytes) -> dict[str, bytes]:
    """A table for each kind that occurs."""
    rows: dict[bytes, list[bytes]] = {kind: [header] for kind, header in declared_kinds(data).items()}
    for kind, _, cells in (line.partition(b",") for line in data.splitlines()):
        rows.get(kind, []).append(cells)
    return {kind.decode(): b"\n".join([*own, b""]) for kind, own in rows.items() if len(own) > 1}
