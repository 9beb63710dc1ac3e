"""What `iw dev X measurement ftm_request FILE` reads and prints (measurements.c and event.c in iw's source)."""

from __future__ import annotations

import math
import re
from collections import Counter
from typing import NamedTuple

from csiloc_ros.errors import FileError
from csiloc_ros.formats.files import PathLike
from csiloc_ros.formats.limits import LONGEST_RANGE
from csiloc_ros.formats.skipping import warn_skipped
from csiloc_ros.formats.text import read_text
from csiloc_ros.measurements import Range
from csiloc_ros.signals.ids import canonical_id

_METRES_PER_PICOSECOND = 299_792_458e-12 / 2  # of a round trip
_ADDRESS = r"[0-9a-f]{2}(?::[0-9a-f]{2}){5}"
_PEER = re.compile(rf"^ *Peer(?: ({_ADDRESS}))?:", re.MULTILINE)
_FIELD = re.compile(r"^ +([A-Z_]+): (-?\d{1,20})\r?\n", re.MULTILINE)  # without its newline, it may be cut short
_FAILURE = re.compile(r"FTM failed: (\w+)")
_STATUS = re.compile(r"status=[1-9]\d* \((\w+)\)")
_OPTION = re.compile(r"bw=(20|40|80|80\+80|160|320)|preamble=\w+|(?!bw=)\w+=\d+|[a-z_-]+")
_EXAMPLE = "02:00:00:00:00:01 bw=80 cf=5180 cf1=5210 asap"


class Burst(NamedTuple):
    t: float  # s since the host booted; NaN where the driver does not say
    id: str
    range: float  # with the responder's own offset, so it may be negative
    rssi: float  # NaN where the driver does not say


def parse_ftm(text: str) -> tuple[list[Burst], Counter[str]]:
    """The bursts that gave a range, and the number of the others by reason."""
    bursts: list[Burst] = []
    skipped: Counter[str] = Counter()
    _, *parts = _PEER.split(text)
    for address, report in zip(parts[::2], parts[1::2], strict=True):
        fields = {name: _signed(int(value)) for name, value in _FIELD.findall(report)}
        distance = fields.get("DIST_AVG", 0) / 1000 or fields.get("RTT_AVG", 0) * _METRES_PER_PICOSECOND
        if failure := _FAILURE.search(report) or _STATUS.search(report):
            skipped[f"ending in {failure[1]}"] += 1
        elif not address or not distance or fields.get("NUM_FTMR_SUCCESSES") == 0:
            skipped["without a range"] += 1
        elif abs(distance) > LONGEST_RANGE:
            skipped["with an impossible range"] += 1
        else:
            stamp = re.search(r" @(\d{1,20})", report)
            t = int(stamp[1]) / 1e9 if stamp else math.nan
            bursts.append(Burst(t, address, distance, fields.get("RSSI_AVG") or math.nan))
    return bursts, skipped


def is_ftm_output(head: bytes) -> bool:
    """Whether a file that begins so holds the output of FTM requests."""
    return b"Peer measurements (cookie" in head


def read_ftm_output(path: PathLike) -> list[Range]:
    """The saved output of any number of requests, stamped with the time since the host booted."""
    bursts, skipped = parse_ftm(read_text(path))
    ranges = [Range(each.t, each.id, each.range) for each in bursts if not math.isnan(each.t)]
    warn_skipped(path, {**skipped, "without a stamp": len(bursts) - len(ranges)}, "burst")
    if not ranges:
        raise FileError(path, "holds no successful FTM measurement")
    return sorted(ranges, key=lambda each: each.t)


def read_responders(path: PathLike) -> list[str]:
    """The lines of a request, as iw wants them: it refuses a blank line, a carriage return or a late comment."""
    responders = []
    for number, line in enumerate(read_text(path).split("\n"), 1):
        if not (words := line.partition("#")[0].split()):
            continue
        address, options = canonical_id(words[0]), words[1:]
        given = dict(option.partition("=")[::2] for option in options)
        needed = ("bw", "cf") if given.get("bw", "20") == "20" else ("bw", "cf", "cf1")
        wrong = [words[0]] * (not re.fullmatch(_ADDRESS, address)) + [o for o in options if not _OPTION.fullmatch(o)]
        if wrong:
            raise FileError(path, f"{wrong[0]!r} is not valid; a line reads like: {_EXAMPLE}", number)
        if missing := [name for name in needed if not given.get(name)]:
            raise FileError(path, f"{missing[0]}= is missing; a line reads like: {_EXAMPLE}", number)
        responders.append(" ".join([address, *options]))
    if not responders:
        raise FileError(path, f"names no responder; a line reads like: {_EXAMPLE}")
    return responders


def _signed(value: int) -> int:
    """iw prints some negative numbers as unsigned ones: 4294967246 is −50."""
    return next((value - 2**bits for bits in (32, 64) if 2 ** (bits - 1) <= value < 2**bits), value)
