"""Finding a table's header, and what its names mean."""

from __future__ import annotations

import csv
import itertools
import math
import re
from collections.abc import Iterable
from dataclasses import fields
from functools import lru_cache
from typing import Any, NamedTuple

from csiloc_ros.errors import CsilocError
from csiloc_ros.formats.tables import naming
from csiloc_ros.kinds import KINDS

_SYNONYMS = {
    "t": "time timestamp stamp datetime unixtime epoch ts seconds apptimestamp",
    "x": "posx positionx xpos xcoord easting ecoord xlocal longitude lon",
    "y": "posy positiony ypos ycoord northing ncoord ylocal latitude lat",
    "z": "posz positionz zpos zcoord zlocal height",
    "yaw": "theta",  # a heading may be clockwise from north
    "floor": "floorid storey",
    "device": "deviceid phone phoneid",
    "id": "bssid mac apmacaddress macaddress address addr ap apid anchor anchorid beacon beaconid transmitter "
    "anchorids bssids",
    "rssi": "rss signal signalstrength signallevel level dbm",
    "age": "",
    "range": "distance dist distancefromtag ranges",
    "reference": "ref",
    "tag": "tagid",
    "target": "targetid",
    "pressure": "fluidpressure baro barometer pres",
    "activity": "",
    "alternatives": "",
    "sigma": "horizontalaccuracy",
    "room": "label location zone",
    "file": "filename path capture",
    **{f"a{axis}": f"acc{axis} accel{axis}" for axis in "xyz"},
    **{f"g{axis}": f"gyr{axis} gyro{axis}" for axis in "xyz"},
    **{f"q{axis}": f"quat{axis}" for axis in "xyzw"},
    "var_x": "varx",
    "cov_xy": "covxy",
    "var_y": "vary",
    "antenna_x": "antennax",
    "antenna_y": "antennay",
}
_MEANINGS = {word: name for name, words in _SYNONYMS.items() for word in (name, *words.split())}

_SECONDS = {"s": 1, "sec": 1, "seconds": 1, "utc": 1, "ms": 1e3, "us": 1e6, "µs": 1e6, "μs": 1e6, "ns": 1e9}
_METRES = {"m": 1, "metres": 1, "meters": 1, "cm": 100, "mm": 1000, "ft": 1 / 0.3048}
_DEGREES = 180 / math.pi
UNITS: dict[str, dict[str, float]] = {  # how many of each make one of ours
    "t": _SECONDS | {"mdy": 1, "dmy": 1},
    "age": _SECONDS,
    **dict.fromkeys(("z", "range", "antenna_x", "antenna_y"), _METRES),
    **dict.fromkeys("xy", _METRES | {"deg": 1}),
    **{f"a{axis}": {"m/s2": 1, "m/s^2": 1, "m/s²": 1, "g": 1 / 9.80665} for axis in "xyz"},
    **{f"g{axis}": {"rad/s": 1, "deg/s": _DEGREES, "°/s": _DEGREES} for axis in "xyz"},
    "yaw": {"rad": 1, "deg": _DEGREES, "degrees": _DEGREES, "°": _DEGREES},
    "rssi": {"dbm": 1},
    "pressure": {"pa": 1, "hpa": 0.01, "mbar": 0.01, "kpa": 0.001},
}
_FLAT = (float, "float", str, "str")
_DELIMITERS = ",;\t| "
_TITLE_LINES = 100
_WORD = re.compile(r"[^\W\d]|:|^$")  # without a familiar name, a line with a number is data


class Heading(NamedTuple):
    written: str
    name: str  # ours, or empty for a column that we have no name for
    unit: str
    is_given: bool = False  # by the user

    @property
    def key(self) -> str:
        return self.name or self.written.lower()

    @property
    def is_exact(self) -> bool:
        return self.is_given or self.written.lower() == self.name


class Header(NamedTuple):
    line: int
    delimiter: str
    headings: list[Heading]


def heading(cell: str) -> Heading:
    usual = _usual_heading(cell)
    if not (given := naming.current().meaning(usual.written)):
        return usual
    flat = (key_of(field.name) for kind in KINDS for field in fields(kind.record) if field.type in _FLAT)
    ours = dict.fromkeys([*_SYNONYMS, *flat])
    if given[0] not in (*ours, naming.TRANSMITTER, naming.IGNORED, "from", "to"):
        raise CsilocError(f"--columns knows no {given[0]!r}; ours are {', '.join(ours)}, transmitter and ignore")
    bracketed = re.search(r"[(\[]([^)\]]*)[)\]]$", usual.written.lower())
    stated = bracketed[1] if bracketed and bracketed[1] in UNITS.get(given[0], ()) else usual.unit
    return Heading(usual.written, given[0], given[1] or stated, is_given=True)


def key_of(name: str) -> str:
    """What a column of this name is asked for by."""
    return _usual_heading(name).key


@lru_cache(maxsize=2**12)
def _usual_heading(cell: str) -> Heading:
    written = " ".join(cell.replace("\ufeff", "").replace("\u200b", "").lstrip("#% ").split()).strip("'\"")
    lower = re.sub(r"^field\.(?![xyz]$)", "", written.lower())  # as rostopic writes them; whose place is not said
    if name := _meaning(lower):
        return Heading(written, name, "")
    if (bracketed := re.fullmatch(r"([^(\[]+)[(\[]([^)\]]*)[)\]]", lower)) and (name := _meaning(bracketed[1])):
        return Heading(written, name, bracketed[2].strip())
    if (suffixed := re.fullmatch(r"(.+)[_ /]([^_ /]+)", lower)) and suffixed[2] in UNITS.get(_meaning(suffixed[1]), ()):
        return Heading(written, _meaning(suffixed[1]), suffixed[2])
    return Heading(written, "", "")


def _meaning(text: str) -> str:
    return _MEANINGS.get(re.sub(r"[\s_.-]", "", text), "")


def split(lines: Iterable[str], delimiter: str) -> Any:
    """A csv reader. Any run of spaces is one delimiter."""
    return csv.reader(map(str.strip, lines) if delimiter == " " else lines, delimiter=delimiter, skipinitialspace=True)


def find_header(lines: Iterable[str]) -> Header | None:
    """The line and delimiter that give the most familiar names and as many cells as a line below has."""
    top = list(itertools.islice(lines, _TITLE_LINES))
    if given := naming.current().header:
        fitting = (each for each in _DELIMITERS if len(next(split(top[:1], each), [])) == len(given))
        if (delimiter := next(fitting, None)) and not _WORD.search(top[0].strip().split(delimiter)[0] or "0"):
            return Header(0, delimiter, list(map(heading, given)))
    best, most = None, (0.0, 0)
    for delimiter in _DELIMITERS:
        try:
            rows: list[list[str]] = [next(split([line], delimiter), []) for line in top]
        except csv.Error:
            continue
        for number, cells in enumerate(rows, start=1):
            if delimiter == " " and cells[:1] in (["#"], ["%"]):
                cells = cells[1:]
            headings = [heading(cell) for cell in cells]
            names = len({each.name for each in headings} - {""})
            fits = any(len(row) == len(cells) for row in rows[number:])
            score = (names * (1 if fits else 0.4) + 0.1 * fits * (len(cells) > 2 and delimiter != " "), -number)
            wordy = names > (delimiter == " ") or (delimiter != " " and all(map(_WORD.search, cells)))
            if len(cells) > 1 and wordy and score > most:
                best, most = Header(number, delimiter, headings), score
    return best
