"""Nexmon CSI (Gringoli et al., 2019): one UDP datagram for each antenna and stream, bare or in a pcap file."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from csiloc_ros.errors import CsilocError
from csiloc_ros.formats.captures import blocks, broadcom, pcap
from csiloc_ros.formats.captures.blocks import CUT_OFF, DAMAGED, NO_CSI, Block, Then, fields_at, structure
from csiloc_ros.formats.captures.framing import RecordFormat

_MAGIC = 0x11
_HEADER = structure(
    18, magic=(0, "u2"), level=(2, "i1"), address=(4, "6u1"), frame=(4, "u8"), antenna=(12, "2u1"),
    channel=(14, "u2"), chip=(16, "u2"),
)  # fmt: skip
_IP_AND_UDP = structure(28, ">", version=(0, "u1"), protocol=(9, "u1"), udp_size=(24, "u2"))
_FRAME_TIME = 0.05  # s between the datagrams of one frame, at most
_STATUS_TONE = 2  # firmware that reports RSSI overwrites this tone of a wide channel with status words


class _Datagrams(NamedTuple):
    t: np.ndarray
    rows: np.ndarray  # (n, size) bytes

    @property
    def header(self) -> np.ndarray:
        return self.rows[:, : _HEADER.itemsize].copy().view(_HEADER)[:, 0]


class Nexmon(RecordFormat):
    def __init__(self, chip: str = "") -> None:
        super().__init__()
        self.chip = chip
        self._head = b""
        self._container: pcap.Container | None = None
        self._open: _Datagrams | None = None  # the last frame, while more of its antennas may come
        self._frames = 0
        self._most_antennas = 0

    def recognises(self, head: bytes) -> bool:
        return head.startswith(pcap.MAGICS)

    def decode(self, data: bytes, then: Then) -> list[Block]:
        if self._container is None:
            self._head += data
            self._container = pcap.read_preamble(self._head)
            if self._container is None:
                self.skip(CUT_OFF, then is Then.END and bool(self._head))
                return self._frames_of(self._open, then) if self._open else []
            if not self._container.ip_offsets:
                raise CsilocError("was captured in monitor mode, and holds levels but no CSI; rssi_ingest reads it")
            data, self._head = self._head[self._container.preamble_size :], b""
            self.header_size = max(self._container.ip_offsets) + _IP_AND_UDP.itemsize + 2
        return super().decode(data, then)

    def decode_datagrams(self, datagrams: Sequence[tuple[float, bytes]]) -> list[Block]:
        ours = [(t, payload) for t, payload in datagrams if payload.startswith(bytes([_MAGIC, _MAGIC]))]
        self.skip(NO_CSI, len(datagrams) - len(ours))
        sizes = np.array([len(payload) for _, payload in ours], int)
        data = np.frombuffer(b"".join(payload for _, payload in ours), np.uint8)
        return self._join(data, np.cumsum(sizes) - sizes, sizes, np.array([t for t, _ in ours]), Then.PAUSE)

    def _locate(self, data: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        assert self._container
        container, found = self._container, []
        for offset in container.ip_offsets:
            magic = data[offset + _IP_AND_UDP.itemsize :][: len(data) - self.header_size + 2] == _MAGIC
            starts = np.flatnonzero(magic[:-1] & magic[1:])
            found.append(starts[container.ip_starts(data, starts) == offset])
        offsets = container.ip_starts(data, starts := np.sort(np.concatenate(found)))
        ip, sizes = fields_at(data, starts + offsets, _IP_AND_UDP), container.sizes(data, starts)
        ip_sizes = container.frame_sizes(data, starts) + container.frame_offset - offsets
        spare = ip_sizes - 20 - ip["udp_size"]  # some drivers append a checksum
        valid = (ip["version"] == 0x45) & (ip["protocol"] == 17) & (sizes > 0) & (spare >= 0) & (spare <= 4)
        return starts[valid], sizes[valid]

    def _foreign(self, data: np.ndarray, starts: np.ndarray) -> np.ndarray:
        """Other traffic. What looks like ours but failed `_locate` is damaged, or was cut short by tcpdump -s."""
        assert self._container
        ours = (
            fields_at(data, starts + self._container.ip_starts(data, starts) + _IP_AND_UDP.itemsize, "u2")
            == _MAGIC * 0x101
        )
        return self._container.sizes(data, starts) * ~ours

    def _unpack(self, data: np.ndarray, starts: np.ndarray, then: Then) -> list[Block]:
        assert self._container
        ip = starts + self._container.ip_starts(data, starts)
        sizes = fields_at(data, ip, _IP_AND_UDP)["udp_size"].astype(int) - 8
        return self._join(data, ip + _IP_AND_UDP.itemsize, sizes, self._container.stamps(data, starts), then)

    def _join(self, data: np.ndarray, starts: np.ndarray, sizes: np.ndarray, t: np.ndarray, then: Then) -> list[Block]:
        """Packets from the datagrams at `starts`, one run of equal bandwidth after another."""
        bins = (sizes - _HEADER.itemsize) // 256 * 64
        valid = np.isin(bins, (64, 128, 256)) & np.isin(sizes - _HEADER.itemsize - 4 * bins, (0, 4))
        self.skip(DAMAGED, np.count_nonzero(~valid))
        starts, t, sizes = starts[valid], t[valid], _HEADER.itemsize + 4 * bins[valid]
        found = []
        for run in np.split(np.arange(len(t)), np.flatnonzero(np.diff(sizes)) + 1) if len(t) else ():
            datagrams = _Datagrams(t[run], blocks.rows_at(data, starts[run], sizes[run[0]]))
            if self._open and self._open.rows.shape[1] != sizes[run[0]]:
                found += self._frames_of(self._open, Then.END)
            if self._open:
                datagrams = _Datagrams(*map(np.concatenate, zip(self._open, datagrams, strict=True)))
            found += self._frames_of(datagrams, then if run[-1] == len(t) - 1 else Then.END)
        if self._open and then is Then.END:
            found += self._frames_of(self._open, then)
        return found

    def _frames_of(self, datagrams: _Datagrams, then: Then) -> list[Block]:
        header = datagrams.header
        slots = (header["antenna"][:, 0] | header["antenna"][:, 1]) & 63  # the 4366c0 uses the second byte
        firsts = _frame_starts(header["frame"], slots, datagrams.t)
        counts = np.diff(firsts, append=len(slots))
        self._most_antennas = max(self._most_antennas, counts[:-1].max(initial=0))
        full = then is Then.PAUSE and self._frames + len(firsts) > 2 and counts[-1] >= self._most_antennas
        self._open = None
        if not full and then is not Then.END:
            self._open = _Datagrams(*(column[firsts[-1] :].copy() for column in datagrams))
            firsts, counts = firsts[:-1], counts[:-1]
        if not len(firsts):
            return []
        words = datagrams.rows[: counts.sum(), _HEADER.itemsize :].copy().view("<u4")
        self.chip = self.chip or broadcom.infer_chip(header["chip"][0], words[:64])
        slots, header, t = slots[: len(words)], header[firsts], datagrams.t[firsts]
        rssi = np.where((header["level"] < 0) & (header["level"] > -128), header["level"], np.nan)
        found = []
        shapes = (np.maximum.reduceat(index, firsts) + 1 for index in (slots >> 3, slots & 7))
        kinds = blocks.alike(*shapes, header["level"] != _MAGIC, *broadcom.occupancy(words, self.chip, firsts))
        for frames, (tx, rx, has_status, first, count, copies) in kinds:
            tones = broadcom.tones(words.shape[1], first, count, bool(copies))
            if has_status and words.shape[1] > 64:
                tones = tones[tones != _STATUS_TONE]
            csi = _channel(words, slots, firsts[frames], counts[frames], (tx, rx), tones, self.chip)
            ids = blocks.addresses(header["address"][frames])
            found.append(Block(self._frames + frames, t[frames], ids, rssi[frames], csi, tones))
        self._frames += len(firsts)
        return found


def _frame_starts(frames: np.ndarray, slots: np.ndarray, t: np.ndarray) -> np.ndarray:
    """A frame ends when its address or sequence number changes, or an antenna comes again: some never count."""
    new = np.r_[True, (frames[1:] != frames[:-1]) | (slots[1:] == slots[:-1]) | (abs(np.diff(t)) > _FRAME_TIME)]
    antennas = np.sort(64 * np.cumsum(new) + slots)
    if (antennas[1:] == antennas[:-1]).any():
        seen: set[int] = set()
        for row, (begins, slot) in enumerate(zip(new.tolist(), slots.tolist(), strict=True)):
            if begins or slot in seen:
                new[row], seen = True, set()
            seen.add(slot)
    return np.flatnonzero(new)


def _channel(
    words: np.ndarray,
    slots: np.ndarray,
    firsts: np.ndarray,
    counts: np.ndarray,
    shape: tuple[int, int],
    tones: np.ndarray,
    chip: str,
) -> np.ndarray:
    frame = np.repeat(np.arange(len(firsts)), counts)
    rows = np.arange(len(frame)) + (firsts - (np.cumsum(counts) - counts))[frame]
    values = broadcom.values(words[rows].take(tones, axis=1), chip)  # a negative tone counts from the end: FFT order
    if shape == (1, 1):
        csi = values[:, None, None]
    else:
        csi = np.full((len(firsts), *shape, len(tones)), np.nan, np.complex64)
        csi[frame, slots[rows] >> 3, slots[rows] & 7] = values
    broadcom.rescale(csi, chip)
    return csi
