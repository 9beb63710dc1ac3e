"""Wi-Fi scans as `iw`, `nmcli` and `wpa_cli` print them."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from csiloc_ros.errors import FileError
from csiloc_ros.formats.files import PathLike
from csiloc_ros.formats.skipping import warn_skipped
from csiloc_ros.formats.text import read_text
from csiloc_ros.measurements import Scan
from csiloc_ros.signals.ids import canonical_id

_ADDRESS = re.compile(r"[0-9a-f]{2}(?::[0-9a-f]{2}){5}")
_BSS = re.compile(r"^BSS (?=\S{2}:)([^\s(]+)", re.MULTILINE)
_SIGNAL = re.compile(r"^[ \t]+signal: (-?\d{1,9}(?:\.\d+)?)( dBm|/100)", re.MULTILINE)
_SEEN_AGO = re.compile(r"^[ \t]+last seen: (\d{1,10}) ms ago", re.MULTILINE)
_SEEN_AT = re.compile(r"^[ \t]+last seen: (\d{1,10}\.\d+)s \[boottime\]", re.MULTILINE)
_SATURATED = -40.0  # dBm, from which NetworkManager says 100
_WEAKEST = -127.0  # dBm; this and 0 are how drivers say that they do not know


class Entry(NamedTuple):
    id: str
    rssi: float
    age: float = math.nan  # s; NaN where the tool does not say


class Listing(NamedTuple):
    entries: list[Entry]
    skipped: Counter[str]  # entries, by reason

    def scan(self, t: float) -> Scan:
        levels, ages = np.array([(each.rssi, each.age) for each in self.entries]).reshape(-1, 2).T
        return Scan(t, tuple(each.id for each in self.entries), levels, np.nan_to_num(ages))


def parse_iw(text: str, uptime: float | None = None) -> Listing:
    """Of `iw dev X scan`. An entry dated only by the time since boot is aged by `uptime`, or by the newest entry."""
    uptime = uptime or max(map(float, _SEEN_AT.findall(text)), default=0.0)
    _, *parts = _BSS.split(text)
    entries = []
    for address, fields in zip(parts[::2], parts[1::2], strict=True):
        level = age = math.nan
        if signal := _SIGNAL.search(fields):
            level = float(signal[1]) if signal[2] == " dBm" else _from_percent(float(signal[1]))
        if seen := _SEEN_AGO.search(fields):
            age = int(seen[1]) / 1000
        elif seen := _SEEN_AT.search(fields):
            age = max(uptime - float(seen[1]), 0.0)
        entries.append(Entry(address, level, age))
    return _checked(entries)


def parse_nmcli(text: str, is_new: bool = False) -> Listing:
    """Of `nmcli -t -f IN-USE,BSSID,SIGNAL device wifi list`, after a scan if it `is_new`.

    The connected access point's strength is overwritten by another rule, and a saturated one never changes.
    """
    rows = [line.replace("\\:", ":").lstrip(":").rpartition(":") for line in text.split() if not line.startswith("*")]
    levels = [(address, _from_percent(_number(percent))) for address, _, percent in rows]
    listing = _checked(
        Entry(name, level, 0.0 if is_new and level == _SATURATED else math.nan) for name, level in levels
    )
    listing.skipped.update(["in use"] * (len(text.split()) - len(rows)))
    return listing


def parse_wpa_cli(text: str) -> Listing:
    """Of `wpa_cli bss RANGE=... MASK=...`: lines of key=value, and one of ==== or #### after each entry."""
    entries = []
    for record in re.split(r"(?m)^(?:====|####)$", text)[:-1]:
        fields = dict(line.partition("=")[::2] for line in record.split())
        level = _number(fields.get("level", ""))
        if level > 0:  # old drivers give a percentage, or dBm as an unsigned byte
            level = _from_percent(level) if level <= 100 else level - 256
        entries.append(Entry(fields.get("bssid", ""), level, _number(fields.get("age", "")) + 0.5))  # whole seconds
    return _checked(entries)


def is_iw_scan(head: bytes) -> bool:
    """Whether a file that begins so holds the output of `iw dev X scan`."""
    return re.search(rb"^BSS [0-9a-f]{2}(:[0-9a-f]{2}){5}\b.*\n[ \t]+\w", head, re.MULTILINE) is not None


def read_iw_scan(path: PathLike) -> Scan:
    """A saved `iw dev X scan`. It does not say when it was made, so `t` is 0."""
    listing = parse_iw(read_text(path))
    if not listing.entries:
        raise FileError(path, "holds no access point with a signal level")
    warn_skipped(path, listing.skipped, "access point")
    return listing.scan(0.0)


def _from_percent(quality: float) -> float:
    """Undoes NetworkManager's q = 100 − ⌊100 (−40 − dBm) / 60⌋, exactly from −100 to −40 dBm."""
    return 3 * quality // 5 - 100 if 0 <= quality <= 100 else math.nan


def _number(text: str) -> float:
    return float(text) if re.fullmatch(r"-?[0-9]+", text) else math.nan


def _checked(entries: Iterable[Entry]) -> Listing:
    """An access point is listed once for each name and channel that it has had; the youngest entry is kept."""
    kept: dict[str, Entry] = {}
    skipped: Counter[str] = Counter()
    for entry in entries:
        name = canonical_id(entry.id)
        if not _ADDRESS.fullmatch(name):
            skipped["damaged"] += 1
        elif not _WEAKEST < entry.rssi < 0:
            skipped["without a level"] += 1
        elif name not in kept or entry.age < kept[name].age:
            kept[name] = entry._replace(id=name)
    return Listing(list(kept.values()), skipped)
