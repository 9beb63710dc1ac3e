"""The containers that tcpdump and Wireshark write, as far as it takes to find packets and their stamps."""

from __future__ import annotations

import struct
from dataclasses import dataclass, replace

import numpy as np

from csiloc_ros.errors import CsilocError
from csiloc_ros.formats.captures.blocks import fields_at

_CLASSIC = {b"\xd4\xc3\xb2\xa1": ("<", 10**6), b"\xa1\xb2\xc3\xd4": (">", 10**6)}
_CLASSIC |= {b"\x4d\x3c\xb2\xa1": ("<", 10**9), b"\xa1\xb2\x3c\x4d": (">", 10**9)}
_SECTION = b"\n\r\r\n"
MAGICS = (*_CLASSIC, _SECTION)

RADIOTAP = 127
_LINK_HEADERS = {1: 14, 101: 0, 113: 16, 228: 0, 276: 20}  # Ethernet, raw IP and `-i any`
_HOW = "record CSI with `tcpdump dst port 5500`, and beacons with `tcpdump -y IEEE802_11_RADIO type mgt`"
_INTERFACE, _PACKET = 1, 6  # kinds of pcapng block
_DESCRIPTIONS = (_INTERFACE, 4, 10)  # also of names and of secrets
_MOST_INTERFACES = 256
_RESOLUTION = 9  # an option of an interface
_LARGEST = 2**18 + 2**10  # bytes in a record


@dataclass(frozen=True)
class Container:
    order: str
    interfaces: tuple[tuple[int, int], ...]  # the link type of each, and its clock's ticks in a second
    in_blocks: bool  # pcapng
    preamble_size: int

    def __post_init__(self) -> None:
        if not self.ip_offsets and not self.has_radiotap:
            raise CsilocError(f"link type {self.interfaces[0][0]} carries neither Nexmon's CSI nor levels; {_HOW}")

    @property
    def has_radiotap(self) -> bool:
        return any(link == RADIOTAP for link, _ in self.interfaces)

    @property
    def frame_offset(self) -> int:
        return 28 if self.in_blocks else 16

    @property
    def ip_offsets(self) -> set[int]:
        """From the start of a record to its IP header, on any of the interfaces."""
        return {self.frame_offset + _LINK_HEADERS[link] for link, _ in self.interfaces if link in _LINK_HEADERS}

    def sizes(self, data: np.ndarray, starts: np.ndarray) -> np.ndarray:
        """Of the record at each start; 0 where there cannot be one."""
        words = self._words(data, starts)
        if self.in_blocks:
            kind, size = words[:2]
            return size * ((kind > 0) & (kind <= 10) & (size >= 12) & (size % 4 == 0) & (size <= _LARGEST))
        _, fraction, kept, sent = words[:4]
        return (kept + 16) * ((fraction < self.interfaces[0][1]) & (kept >= 14) & (kept <= sent) & (sent <= _LARGEST))

    def frame_sizes(self, data: np.ndarray, starts: np.ndarray) -> np.ndarray:
        """How much was kept of each packet."""
        words = self._words(data, starts)
        return np.minimum(words[5], words[1] - 32) * (words[0] == _PACKET) if self.in_blocks else words[2]

    def link_types(self, data: np.ndarray, starts: np.ndarray) -> np.ndarray:
        """-1 for an interface that was never described."""
        return self._interfaces(self._words(data, starts))[0]

    def ip_starts(self, data: np.ndarray, starts: np.ndarray) -> np.ndarray:
        """Within each record; 0 where it has no IP header."""
        offsets = [self.frame_offset + _LINK_HEADERS.get(link, -self.frame_offset) for link, _ in self.interfaces]
        return np.array([*offsets, 0])[self._numbers(self._words(data, starts))]

    def stamps(self, data: np.ndarray, starts: np.ndarray) -> np.ndarray:
        ticks = self._interfaces(words := self._words(data, starts))[1]
        seconds, fraction = np.divmod(words[3] << 32 | words[4], ticks) if self.in_blocks else words[:2]
        return seconds + fraction / ticks

    def after(self, block: bytes) -> Container:
        """With the interface that this record may describe."""
        if not self.in_blocks or len(block) < 20 or struct.unpack_from(f"{self.order}I", block)[0] != _INTERFACE:
            return self
        return replace(self, interfaces=(*self.interfaces[:_MOST_INTERFACES], _interface(block, self.order)))

    def _interfaces(self, words: np.ndarray) -> np.ndarray:
        return np.array([*self.interfaces, (-1, 1)])[self._numbers(words)].T

    def _numbers(self, words: np.ndarray) -> np.ndarray:
        return np.minimum(words[2] * self.in_blocks, len(self.interfaces))

    def _words(self, data: np.ndarray, starts: np.ndarray) -> np.ndarray:
        return fields_at(data, starts, np.dtype([("words", f"{self.order}u4", 6)]))["words"].T.astype(np.int64)


def read_preamble(head: bytes) -> Container | None:
    """None while the preamble is incomplete."""
    if len(head) < 24:
        return None
    if head.startswith(_SECTION):
        return _leading_interfaces(head, "<" if head[8] == 0x4D else ">")
    if head[:4] not in _CLASSIC:
        raise CsilocError("this is neither pcap nor pcapng; record with: tcpdump -U -w FILE dst port 5500")
    order, ticks = _CLASSIC[head[:4]]
    return Container(order, ((struct.unpack_from(f"{order}I", head, 20)[0] & 0xFFFF, ticks),), False, 24)


def _leading_interfaces(head: bytes, order: str) -> Container | None:
    """Those that are described before the first packet."""
    start, interfaces = 0, list[tuple[int, int]]()
    while start + 8 <= len(head):
        kind, size = struct.unpack_from(f"{order}II", head, start)
        if interfaces and kind not in _DESCRIPTIONS:
            return Container(order, tuple(interfaces), True, start)
        if size < (20 if kind == _INTERFACE else 12) or start + size > _LARGEST:
            raise CsilocError("the pcapng header is damaged")
        if kind == _INTERFACE and start + size <= len(head):
            interfaces.append(_interface(head[start : start + size], order))
        start += size
    return None


def _interface(block: bytes, order: str) -> tuple[int, int]:
    return struct.unpack_from(f"{order}H", block, 8)[0], _ticks(block[16:-4], order)


def _ticks(options: bytes, order: str) -> int:
    while len(options) > 4:
        code, size = struct.unpack_from(f"{order}HH", options)
        if code == _RESOLUTION:
            return min(2 ** (options[4] - 128) if options[4] >= 128 else 10 ** options[4], 2**62)
        options = options[4 + size + -size % 4 :]
    return 10**6
