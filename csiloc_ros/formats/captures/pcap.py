"""The containers that tcpdump and Wireshark write, as far as it takes to find packets and their stamps."""

from __future__ import annotations

import struct
from dataclasses import dataclass

import numpy as np

from csiloc_ros.errors import CsilocError
from csiloc_ros.formats.captures.blocks import fields_at

_CLASSIC = {b"\xd4\xc3\xb2\xa1": ("<", 10**6), b"\xa1\xb2\xc3\xd4": (">", 10**6)}
_CLASSIC |= {b"\x4d\x3c\xb2\xa1": ("<", 10**9), b"\xa1\xb2\x3c\x4d": (">", 10**9)}
_SECTION = b"\n\r\r\n"
MAGICS = (*_CLASSIC, _SECTION)

RADIOTAP = 127
_LINK_HEADERS = {RADIOTAP: 0, 1: 14, 101: 0, 113: 16, 228: 0, 276: 20}  # also Ethernet, raw IP and `-i any`
_HOW = "record CSI with `tcpdump dst port 5500`, and beacons with `tcpdump -y IEEE802_11_RADIO type mgt`"
_INTERFACE, _PACKET = 1, 6  # kinds of pcapng block
_RESOLUTION = 9  # an option of an interface
_LARGEST = 2**18 + 2**10  # bytes in a record


@dataclass(frozen=True)
class Container:
    order: str
    ticks: int  # in a second
    link_type: int
    in_blocks: bool  # pcapng
    preamble_size: int

    def __post_init__(self) -> None:
        if self.link_type not in _LINK_HEADERS:
            raise CsilocError(f"link type {self.link_type} carries neither Nexmon's CSI nor levels; {_HOW}")

    @property
    def ip_offset(self) -> int:
        """From the start of a record to its IP header."""
        return (28 if self.in_blocks else 16) + _LINK_HEADERS[self.link_type]

    def sizes(self, data: np.ndarray, starts: np.ndarray) -> np.ndarray:
        """Of the record at each start; 0 where there cannot be one."""
        words = self._words(data, starts)
        if self.in_blocks:
            kind, size = words[:2]
            return size * ((kind > 0) & (kind <= 10) & (size >= 12) & (size % 4 == 0) & (size <= _LARGEST))
        _, fraction, kept, sent = words[:4]
        return (kept + 16) * ((fraction < self.ticks) & (kept >= 14) & (kept <= sent) & (sent <= _LARGEST))

    def ip_sizes(self, data: np.ndarray, starts: np.ndarray) -> np.ndarray:
        """How much was kept of each packet, from its IP header on."""
        words = self._words(data, starts)
        kept = np.minimum(words[5], words[1] - 32) * (words[0] == _PACKET) if self.in_blocks else words[2]
        return kept - _LINK_HEADERS[self.link_type]

    def stamps(self, data: np.ndarray, starts: np.ndarray) -> np.ndarray:
        words = self._words(data, starts)
        seconds, fraction = np.divmod(words[3] << 32 | words[4], self.ticks) if self.in_blocks else words[:2]
        return seconds + fraction / self.ticks

    def _words(self, data: np.ndarray, starts: np.ndarray) -> np.ndarray:
        return fields_at(data, starts, np.dtype([("words", f"{self.order}u4", 6)]))["words"].T.astype(np.int64)


def read_preamble(head: bytes) -> Container | None:
    """None while the preamble is incomplete."""
    if len(head) < 24:
        return None
    if head.startswith(_SECTION):
        return _first_interface(head, "<" if head[8] == 0x4D else ">")
    if head[:4] not in _CLASSIC:
        raise CsilocError("this is neither pcap nor pcapng; record with: tcpdump -U -w FILE dst port 5500")
    order, ticks = _CLASSIC[head[:4]]
    return Container(order, ticks, struct.unpack_from(f"{order}I", head, 20)[0] & 0xFFFF, False, 24)


def _first_interface(head: bytes, order: str) -> Container | None:
    start = 0
    while start + 8 <= len(head):
        kind, size = struct.unpack_from(f"{order}II", head, start)
        if size < (20 if kind == _INTERFACE else 12) or start + size > _LARGEST:
            raise CsilocError("the pcapng header is damaged")
        if kind == _INTERFACE and start + size <= len(head):
            link_type = struct.unpack_from(f"{order}H", head, start + 8)[0]
            return Container(order, _ticks(head[start + 16 : start + size - 4], order), link_type, True, start + size)
        start += size
    return None


def _ticks(options: bytes, order: str) -> int:
    while len(options) > 4:
        code, size = struct.unpack_from(f"{order}HH", options)
        if code == _RESOLUTION:
            return min(2 ** (options[4] - 128) if options[4] >= 128 else 10 ** options[4], 2**62)
        options = options[4 + size + -size % 4 :]
    return 10**6
