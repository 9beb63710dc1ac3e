"""The levels of access points' beacons, from a pcap that was made in monitor mode, with radiotap headers."""

from __future__ import annotations

import re
import struct
from collections import Counter

import numpy as np

from csiloc_ros.errors import CsilocError, FileError
from csiloc_ros.formats.captures.files import LARGEST_CAPTURE
from csiloc_ros.formats.captures.pcap import MAGICS, RADIOTAP, Container, read_preamble
from csiloc_ros.formats.files import PathLike, pieces
from csiloc_ros.formats.skipping import warn_skipped
from csiloc_ros.measurements import Scan

_FIELDS = ((8, 8), (1, 1), (1, 1), (4, 2), (2, 2))  # size and alignment of those before the level, by their bits
_FLAGS, _LEVEL, _MORE = 1, 5, 31  # bits
_BAD_CHECKSUM = 0x40
_BEACON, _PROBE_RESPONSE = 0x80, 0x50
_NEXMON = re.compile(rb"\x15\x7c.{4}\x11\x11", re.DOTALL)  # its port, and its first bytes
_HEADER = 28  # bytes that tell a record's size and stamp


def has_beacons(head: bytes) -> bool:
    """Unless another of its interfaces has Nexmon's CSI."""
    try:
        container = read_preamble(head) if head.startswith(MAGICS) else None
    except CsilocError:
        return False
    return bool(container and container.has_radiotap and not (container.ip_offsets and _NEXMON.search(head)))


class BeaconDecoder:
    """Takes a stream in pieces of any size. Other frames are passed over, so no station's address is ever kept."""

    def __init__(self) -> None:
        self.skipped: Counter[str] = Counter()
        self._pending, self._is_astray = b"", False
        self._container: Container | None = None

    def feed(self, data: bytes) -> list[Scan]:
        data, start, scans = self._pending + data, 0, []
        array = np.frombuffer(data, np.uint8)
        while start + _HEADER <= len(data):
            if self._container is None or data.startswith(MAGICS, start):  # each writer to a pipe begins anew
                if not (preamble := read_preamble(data[start:])):
                    break
                if not preamble.has_radiotap:
                    raise CsilocError("this capture has no levels; put the card in monitor mode first")
                self._container, start = preamble, start + preamble.preamble_size
                continue
            container, at = self._container, np.array([start])
            if not (size := int(container.sizes(array, at)[0])):
                self.skipped["damaged"] += not self._is_astray
                start, self._is_astray = start + 1, True
            elif start + size > len(data):
                break
            else:
                self._container = container.after(record := data[start : start + size])
                frame = record[container.frame_offset :][: max(int(container.frame_sizes(array, at)[0]), 0)]
                if container.link_types(array, at)[0] == RADIOTAP and (heard := self._heard(frame)):
                    scans.append(
                        Scan(float(container.stamps(array, at)[0]), (heard[0],), np.array([heard[1]]), np.zeros(1))
                    )
                start, self._is_astray = start + size, False
        self._pending = data[start:]
        return scans

    def break_off(self) -> None:
        self.skipped["cut off"] += bool(self._pending)
        self._pending = b""

    def _heard(self, frame: bytes) -> tuple[str, float] | None:
        if len(frame) < 8:
            return None
        size, present = struct.unpack_from("<2xHI", frame)
        if len(frame) < size + 16 or frame[size] not in (_BEACON, _PROBE_RESPONSE):
            return None
        at, flags = 8, 0
        while at < size and frame[at - 1] >> (_MORE % 8):
            at += 4
        for bit, (length, alignment) in enumerate(_FIELDS):
            if present >> bit & 1:
                at += -at % alignment
                flags, at = frame[at] if bit == _FLAGS and at < size else flags, at + length
        if flags & _BAD_CHECKSUM or not (present >> _LEVEL & 1 and at < size and frame[at] > 129):
            self.skipped["damaged" if flags & _BAD_CHECKSUM else "without a level"] += 1
            return None
        return frame[size + 10 : size + 16].hex(":"), frame[at] - 256.0


def read_beacons(path: PathLike) -> list[Scan]:
    decoder = BeaconDecoder()
    scans = [scan for piece in pieces(path, LARGEST_CAPTURE, 2**16) for scan in decoder.feed(piece)]
    decoder.break_off()
    warn_skipped(path, decoder.skipped, "frame")
    if not scans:
        raise FileError(path, "holds no beacon with a level")
    return scans
