"""What the shell of a Decawave DWM1001 prints after `lec` or `les`: each anchor's id, place and range, and no time."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from csiloc_ros.errors import FileError
from csiloc_ros.formats.files import PathLike
from csiloc_ros.formats.skipping import warn_skipped
from csiloc_ros.formats.tables.lines import PERIOD, warn_unstamped
from csiloc_ros.formats.text import read_text
from csiloc_ros.maps.anchors import Anchors
from csiloc_ros.measurements import Range

_NUMBER = r"(-?\d{1,6}\.\d\d)"
_LEC = re.compile(rf"\bAN\d+,([0-9A-F]{{4}}),{_NUMBER},{_NUMBER},{_NUMBER},{_NUMBER}")
_LES = re.compile(rf"\b([0-9A-F]{{4}})\[{_NUMBER},{_NUMBER},{_NUMBER}\]={_NUMBER}")


class Sighting(NamedTuple):
    id: str
    xyz: tuple[float, ...]
    range: float


def parse_line(line: str) -> list[Sighting]:
    found = _LEC.findall(line) or _LES.findall(line)
    return [Sighting(name, tuple(map(float, xyz)), float(metres)) for name, *xyz, metres in found]


def count_damaged(line: str, sightings: list[Sighting]) -> int:
    """The ranges that a line announces but does not give."""
    announced = re.search(r"DIST,(\d{1,2}),", line)
    return max((int(announced[1]) if announced else len(re.findall(r"\b[0-9A-F]{4}\[", line))) - len(sightings), 0)


def is_output(head: bytes) -> bool:
    return bool(parse_line(head.decode("latin-1")))


def as_anchors(sightings: list[Sighting]) -> Anchors:
    """Where each was last said to be."""
    places = {each.id: each.xyz for each in sightings}
    return Anchors(np.array(list(places)), np.array(list(places.values())))


def read_ranges(path: PathLike) -> list[Range]:
    lines = _read(path)
    warn_unstamped(path)
    return [Range(round(number * PERIOD, 6), each.id, each.range) for number, line in enumerate(lines) for each in line]


def read_anchors(path: PathLike) -> Anchors:
    anchors = as_anchors([each for line in _read(path) for each in line])
    if len(anchors.ids) > 1 and not np.ptp(anchors.xyz, axis=0).any():
        raise FileError(path, "gives every anchor the same place; set them in the modules, or list them as id,x,y,z")
    return anchors


def _read(path: PathLike) -> list[list[Sighting]]:
    lines = [(line, parse_line(line)) for line in read_text(path).splitlines()]
    warn_skipped(path, {"damaged": sum(count_damaged(*each) for each in lines)}, "range")
    return [sightings for line, sightings in lines if sightings or "DIST," in line]
