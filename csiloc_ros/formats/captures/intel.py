"""Intel 5300 logs of the Linux 802.11n CSI Tool (Halperin et al., 2011).

A record is a big-endian length, a code and a little-endian body. The WSR Toolbox (Jadhav et al., 2022) extends the
header with the host's time and the transmitter's address.
"""

from __future__ import annotations

import numpy as np

from csiloc_ros.formats.captures import blocks
from csiloc_ros.formats.captures.blocks import NO_ADDRESS, NO_CSI, Block, Then, fields_at, structure
from csiloc_ros.formats.captures.framing import RecordFormat

_CSI, _FRAME = 0xBB, 0xC1  # codes
_WIDE = 0x800  # in the rate: 40 MHz
_GAIN = 44  # dB from the reported level to dBm, besides the automatic gain
_HEADER = structure(
    23, clock=(3, "u4"), rx=(11, "u1"), tx=(12, "u1"), levels=(13, "3u1"), agc=(17, "u1"), antennas=(18, "u1"),
    csi_size=(19, "u2"), rate=(21, "u2"),
)  # fmt: skip
_EXTENSION = structure(18, seconds=(0, "u4"), microseconds=(4, "u4"), address=(8, "6u1"))
_TONES = {0: np.r_[-28:0:2, -1:28:2, 28], _WIDE: blocks.band(2, 58, 4)}  # grouped as in IEEE 802.11n


class Intel(RecordFormat):
    header_size = _HEADER.itemsize

    def __init__(self) -> None:
        super().__init__()
        self._clock = blocks.MicrosecondClock()

    def _locate(self, data: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        starts = np.flatnonzero(data[2 : len(data) - self.header_size + 3] == _CSI)
        starts = starts[data[starts] < 3]
        header, sizes = fields_at(data, starts, _HEADER), _sizes(data, starts)
        streams, extension = header["rx"].astype(int) * header["tx"], sizes - self.header_size - header["csi_size"]
        valid = (header["rx"] <= 3) & (header["tx"] <= 3) & (header["csi_size"] == 60 * streams + 12)
        valid &= (extension == 0) | (extension == _EXTENSION.itemsize)
        return starts[valid], sizes[valid]

    def _foreign(self, data: np.ndarray, starts: np.ndarray) -> np.ndarray:
        sizes = _sizes(data, starts)
        return sizes * ((data[starts + 2] == _FRAME) & (data[starts + 3] & 3 == 0) & (sizes > 12) & (sizes <= 4098))

    def _unpack(self, data: np.ndarray, starts: np.ndarray, then: Then) -> list[Block]:
        header = fields_at(data, starts, _HEADER)
        t = self._clock.seconds(header["clock"])
        rssi = blocks.total_level(header["levels"], header["levels"] > 0) - _GAIN - header["agc"]
        extensions = _sizes(data, starts) - self.header_size - header["csi_size"]
        found = []
        kinds = blocks.alike(header["tx"], header["rx"], header["antennas"], header["rate"] & _WIDE, extensions)
        for rows, (tx, rx, selection, width, extension) in kinds:
            antennas = [selection >> 2 * chain & 3 for chain in range(rx)]  # chains are sorted by strength
            if not tx * rx or len(set(antennas) - {3}) < rx:
                self.skip("with an impossible order of antennas" if tx * rx else NO_CSI, len(rows))
                continue
            bodies = starts[rows] + self.header_size
            stamps, ids = t[rows], np.full(len(rows), NO_ADDRESS)
            if extension:
                extra = fields_at(data, bodies, _EXTENSION)
                stamps, ids = extra["seconds"] + extra["microseconds"] / 1e6, blocks.addresses(extra["address"])
            csi = _channel(data, bodies + extension, tx, antennas)
            found.append(Block(rows, stamps, ids, rssi[rows], csi, _TONES[width]))
        return found


def _sizes(data: np.ndarray, starts: np.ndarray) -> np.ndarray:
    return fields_at(data, starts, ">u2").astype(int) + 2


def _channel(data: np.ndarray, starts: np.ndarray, tx: int, antennas: list[int]) -> np.ndarray:
    """Each tone is 3 spare bits, then 8-bit real and imaginary parts by chain and by stream."""
    present = np.isin(np.arange(max(antennas) + 1), antennas)
    chains = np.zeros(len(present), int)
    chains[antennas] = np.arange(len(antennas))
    stream, chain, tone, part = np.ix_(np.arange(tx), chains, np.arange(30), np.arange(2))
    offsets = 3 * (tone + 1) + 16 * ((tone * len(antennas) + chain) * tx + stream) + 8 * part
    csi = blocks.bit_fields(data, starts, offsets, 8)
    csi[:, :, ~present] = np.nan
    return csi
