"""What a column's name means, and its unit."""

from __future__ import annotations

import math
import re
from functools import lru_cache
from typing import NamedTuple

SYNONYMS = {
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
    "azimuth": "azi aoa",
    "elevation": "elev",
    "reference": "ref",
    "tag": "tagid",
    "target": "targetid",
    "pressure": "fluidpressure baro barometer pres",
    "activity": "",
    "alternatives": "",
    "sigma": "",
    "room": "label location zone",
    "file": "filename path capture",
    **{f"a{axis}": f"acc{axis} accel{axis}" for axis in "xyz"},
    **{f"g{axis}": f"gyr{axis} gyro{axis}" for axis in "xyz"},
    **{f"m{axis}": f"mag{axis} magneticfield{axis}" for axis in "xyz"},
    **{f"q{axis}": f"quat{axis}" for axis in "xyzw"},
    "var_x": "varx",
    "cov_xy": "covxy",
    "var_y": "vary",
    "antenna_x": "antennax",
    "antenna_y": "antennay",
}
_MEANINGS = {word: name for name, words in SYNONYMS.items() for word in (name, *words.split())}


def _spelled(spellings: dict[str, float]) -> dict[str, float]:
    return {spelling: value for words, value in spellings.items() for spelling in words.split()}


_G, _DEGREES = 9.80665, 180 / math.pi
_SECONDS = _spelled(
    {"s sec seconds utc": 1, "ms millis milliseconds": 1e3, "us µs μs micros microseconds": 1e6, "ns nanos": 1e9}
)
_METRES = _spelled({"m metres meters": 1, "cm": 100, "mm": 1000, "ft": 1 / 0.3048})
_FORCES = _spelled({"m/s2 m/s^2 m/s² m/(s^2) m/s/s mps2 ms2 ms-2": 1, "g": 1 / _G, "mg": 1000 / _G})
_RATES = _spelled({"rad/s rad/sec rads radpersec": 1, "deg/s °/s deg/sec dps degpersec": _DEGREES})
UNITS: dict[str, dict[str, float]] = {  # how many of each make one of ours
    "t": _SECONDS | {"mdy": 1, "dmy": 1, "ticks": 1e4},
    "age": _SECONDS,
    **dict.fromkeys(("z", "range", "antenna_x", "antenna_y"), _METRES),
    **dict.fromkeys("xy", _METRES | _spelled({"deg degrees °": 1})),
    **dict.fromkeys(("ax", "ay", "az"), _FORCES),
    **dict.fromkeys(("gx", "gy", "gz"), _RATES),
    **dict.fromkeys(
        ("mx", "my", "mz"),
        _spelled({"ut µt μt microt microtesla": 1, "t tesla": 1e-6, "g gauss": 0.01, "mg": 10, "nt": 1e3}),
    ),
    **dict.fromkeys(("yaw", "azimuth", "elevation"), _spelled({"rad": 1, "deg degrees °": _DEGREES})),
    "rssi": {"dbm": 1},
    "pressure": {"pa": 1, "hpa": 0.01, "mbar": 0.01, "kpa": 0.001},
    "sigma": _METRES,
}
PART = "part"  # the unit of each of the columns that make an id together

# Longer names are taken apart into words. The first pattern that fits what is left of them says the meaning.
_WORDS = re.compile(r"[A-Z]?[a-z]+\d*|[A-Z]+(?![a-z])\d*|\d+")
_FILLERS = {"cal", "calibrated", "uncal", "raw", "ln", "wr", "axis", "est", "estimated", "measured", "value"}
_NOT_READINGS = {"free", "user", "gravity", "bias", "drift", "std", "var", "cov", "error", "true", "delta", "world"}
_INERTIAL = {
    "a": "(?<!angular )(?:acc|accel|accelerometer|acceleration)",
    "g": "(?:gyr|gyro|gyroscope|angular velocity|angular rate|rotation rate)",
    "m": "(?:mag|magnetometer|magnetic field)",
    "q": "(?:quat|quaternion)",
}
_PATTERNS = [
    *(
        (sensor + axis, rf"(.+ )?({words} ?{axis}|{axis} {words})")
        for sensor, words in _INERTIAL.items()
        for axis in "xyzw"[: 4 if sensor == "q" else 3]
    ),
    ("t", r"(.+ )?(time ?stamp( unix)?|(unix|utc|epoch) time)|time|elapsed( time)?"),
    ("range", "range|distance"),
    ("id", "(ap|anchor|beacon|to|responder|remote) (mac|id|addr|address|bssid)"),
    ("tag", "(from|initiator) (mac|id|addr|address)"),
    ("pressure", "(air |barometric )?pressure"),
    ("x", "longitude"),
    ("y", "latitude"),
    ("sigma", "(horizontal )?accuracy"),
]
_WHOLE_NAMES = {
    "millis": ("t", "ms"),
    "micros": ("t", "us"),
    "sampletimefine": ("t", "ticks"),  # of Xsens
    **dict.fromkeys(("uuid", "major", "minor"), ("id", PART)),  # of an iBeacon
}


class Heading(NamedTuple):
    written: str
    name: str  # ours, or empty for a column that we have no name for
    unit: str
    is_given: bool = False  # by the user
    is_guess: bool = False  # it yields to a column that is named more plainly

    @property
    def key(self) -> str:
        return self.name or self.written.lower()

    @property
    def is_exact(self) -> bool:
        return self.is_given or self.written.lower() == self.name


@lru_cache(maxsize=2**12)
def usual_heading(cell: str) -> Heading:
    written = " ".join(cell.replace("\ufeff", "").replace("\u200b", "").lstrip("#% ").split()).strip("'\"")
    name = re.sub(r"(?i)^field\.(?![xyz]$)|^<|>$", "", written)  # as rostopic writes them; whose place is not said
    bracketed = re.fullmatch(r"([^(\[]+)[(\[]((?:[^()\]]|\([^()]*\))*)[)\]]", name)
    name, unit = (bracketed[1], bracketed[2].strip().lower()) if bracketed else (name, "")
    if meaning := _meaning(name):
        return Heading(written, meaning, unit)
    suffixed = re.fullmatch(r"(.+)[_ /]([^_ /]+)", name.lower())
    if suffixed and not unit and suffixed[2] in UNITS.get(_meaning(suffixed[1]), ()):
        return Heading(written, _meaning(suffixed[1]), suffixed[2])
    guess = _WHOLE_NAMES.get(name.lower()) or _guess([word.lower() for word in _WORDS.findall(name[:200])], unit)
    return Heading(written, *guess, is_guess=True) if guess else Heading(written, "", "")


def _meaning(text: str) -> str:
    return _MEANINGS.get(re.sub(r"[\s_.-]", "", text.lower()), "")


def _guess(words: list[str], unit: str) -> tuple[str, str] | None:
    """Its last words may spell the unit, as in GyroXRadPerSec."""
    if not 0 < len(words := [word for word in words if word not in _FILLERS]) <= 12 or _NOT_READINGS & {*words}:
        return None
    for count in range(len(words), max(len(words) - (1 if unit else 4), 0), -1):
        text, stated = " ".join(words[:count]), unit or "".join(words[count:])
        for name, pattern in _PATTERNS:
            if (not stated or stated in UNITS.get(name, ())) and re.fullmatch(pattern, text):
                return name, stated
    return None
