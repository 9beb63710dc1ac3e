"""Logs of the Atheros CSI Tool (Xie, Li and Li, 2015): length, status, CSI and frame, in the receiver's byte order."""

from __future__ import annotations

import numpy as np

from csiloc_ros.formats.captures import blocks
from csiloc_ros.formats.captures.blocks import NO_ADDRESS, NO_CSI, Block, Order, Then, fields_at, structure
from csiloc_ros.formats.captures.framing import RecordFormat

_HEADER = structure(
    27, length=(0, "u2"), clock=(2, "u8"), csi_size=(10, "u2"), megahertz=(12, "u2"), error=(14, "u1"),
    tones=(18, "u1"), rx=(19, "u1"), tx=(20, "u1"), level=(21, "i1"), frame_size=(25, "u2"),
)  # fmt: skip
_TONES = {56: blocks.band(1, 28), 114: blocks.band(2, 58)}
_NOISE_FLOOR = -95.0  # dBm; ath9k reports levels above it
_NO_LEVEL = -128
_ORDERS: tuple[Order, ...] = ("<", ">")
_SENDER = 10  # the offset of the transmitter's address in an 802.11 frame


class Atheros(RecordFormat):
    header_size = _HEADER.itemsize
    marker_size = 1  # some versions begin with a byte that names the order

    def __init__(self) -> None:
        super().__init__()
        self._clock = blocks.MicrosecondClock()
        self._order: Order | None = None

    def _locate(self, data: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if self._order:
            return self._locate_in(self._order, data)
        found = {order: self._locate_in(order, data) for order in _ORDERS}
        order = max(found, key=lambda each: len(found[each][0]))
        self._order = order if len(found[order][0]) else None
        return found[order]

    def _locate_in(self, order: Order, data: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        def byte(offset: int) -> np.ndarray:
            return data[offset : len(data) - self.header_size + 1 + offset]

        # A quick sieve: width and antenna counts are small, and the frequency's high byte is from 9 to 27.
        counts = byte(17) | byte(19)
        counts |= byte(20)
        starts = np.flatnonzero(np.less(counts, 4, out=counts.view(bool)))
        starts = starts[byte(13 if order == "<" else 12)[starts] - 9 < 19]
        header = fields_at(data, starts, _HEADER.newbyteorder(order))
        sizes, csi_sizes = header["length"].astype(int) + 2, header["csi_size"].astype(int)
        spare_bits = 8 * csi_sizes - 20 * header["tones"].astype(int) * header["rx"] * header["tx"]
        filled = np.isin(header["tones"], list(_TONES)) & (spare_bits >= 0) & (spare_bits < 32)
        valid = (sizes == self.header_size + csi_sizes + header["frame_size"]) & (sizes < 2**14)
        valid &= filled | ~_has_csi(header)
        valid &= ((header["megahertz"] >= 2312) & (header["megahertz"] <= 2732)) | (header["megahertz"] >= 4900)
        return starts[valid], sizes[valid]

    def _unpack(self, data: np.ndarray, starts: np.ndarray, then: Then) -> list[Block]:
        header = fields_at(data, starts, _HEADER.newbyteorder(self._order or "<"))
        t = self._clock.seconds(header["clock"])
        rssi = np.where(header["level"] == _NO_LEVEL, np.nan, header["level"] + _NOISE_FLOOR)
        named = header["frame_size"] >= _SENDER + 6
        found = []
        kinds = blocks.alike(_has_csi(header), header["error"] > 0, header["tx"], header["rx"], header["tones"], named)
        for rows, (has_csi, failed, tx, rx, tones, has_sender) in kinds:
            if failed or not has_csi:
                self.skip("received with an error" if failed else NO_CSI, len(rows))
                continue
            bodies = starts[rows] + self.header_size
            ids = np.full(len(rows), NO_ADDRESS)
            if has_sender:
                ids = blocks.addresses(blocks.rows_at(data, bodies + header["csi_size"][rows] + _SENDER, 6))
            stream, antenna, tone, part = np.ix_(np.arange(tx), np.arange(rx), np.arange(tones), np.array([1, 0]))
            offsets = 20 * ((tone * rx + antenna) * tx + stream) + 10 * part  # the imaginary part comes first
            csi = blocks.bit_fields(data, bodies, offsets, 10)
            found.append(Block(rows, t[rows], ids, rssi[rows], csi, _TONES[tones]))
        return found


def _has_csi(header: np.ndarray) -> np.ndarray:
    return (header["csi_size"] > 0) & (header["rx"] > 0) & (header["tx"] > 0)
