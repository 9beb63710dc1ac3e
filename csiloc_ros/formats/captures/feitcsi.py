"""Logs of FeitCSI (Hutar, Brida and Machaj) for Intel AX200 and AX210: a 272-byte header, then 16-bit pairs."""

from __future__ import annotations

import numpy as np

from csiloc_ros.formats.captures import blocks
from csiloc_ros.formats.captures.blocks import NO_CSI, Block, Then, band, fields_at, structure
from csiloc_ros.formats.captures.framing import RecordFormat

_HEADER_SIZE = 272
_HEADER = structure(
    96, csi_size=(0, "u4"), unix_microseconds=(12, "u8"), rx=(46, "u1"), tx=(47, "u1"), tones=(52, "u4"),
    losses=(60, "2u4"), address=(68, "6u1"), clock=(88, "u4"), rate=(92, "u4"),
)  # fmt: skip
_HE = 4  # among the modulations in bits 8 to 10 of the rate


def _measured(tones: np.ndarray, *pilots: int) -> np.ndarray:
    """The tones in the order stored, with 0 in place of the pilots, for which the card measures nothing."""
    return np.where(np.isin(abs(tones), pilots), 0, tones)


def _doubled(half: np.ndarray, centre: int, padding: int = 0) -> np.ndarray:
    """160 MHz is two bands of 80, with padding between them in some firmware."""
    return np.r_[(half - centre) * (half != 0), np.zeros(padding, int), (half + centre) * (half != 0)]


_VHT80 = _measured(band(2, 122), 11, 39, 75, 103)
_HE80 = _measured(band(3, 500), 24, 92, 158, 226, 266, 334, 400, 468)
_BEFORE_HE = (
    _measured(band(1, 26), 7, 21),
    _measured(band(1, 28), 7, 21),
    _measured(band(2, 58), 11, 25, 53),
    _VHT80,
    _doubled(_VHT80, 128),
    _doubled(_VHT80, 128, padding=14),
)
_WITH_HE = (
    _measured(band(2, 122), 22, 48, 90, 116),
    _measured(band(3, 244), 10, 36, 78, 104, 144, 170, 212, 238),
    _HE80,
    _doubled(_HE80, 512),
    _doubled(_HE80, 512, padding=28),
)
_TONES = {(he, len(tones)): tones for he, layouts in enumerate((_BEFORE_HE, _WITH_HE)) for tones in layouts}


class FeitCsi(RecordFormat):
    header_size = _HEADER.itemsize

    def __init__(self) -> None:
        super().__init__()
        self._clock = blocks.MicrosecondClock()

    def _locate(self, data: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        count = len(data) - self.header_size + 1
        starts = np.flatnonzero(((data[46 : 46 + count] - 1) | (data[47 : 47 + count] - 1)) < 4)  # 1 to 4 antennas
        header = fields_at(data, starts, _HEADER)
        tones = header["tones"].astype(int)
        valid = (tones >= 52) & (tones <= 4096) & (header["csi_size"] == 4 * tones * header["rx"] * header["tx"])
        return starts[valid], _HEADER_SIZE + header["csi_size"][valid].astype(int)

    def _unpack(self, data: np.ndarray, starts: np.ndarray, then: Then) -> list[Block]:
        header = fields_at(data, starts, _HEADER)
        unix, losses = header["unix_microseconds"] / 1e6, header["losses"].astype(float)
        t = np.where((unix > 1e9) & (unix < 2**32), unix, self._clock.seconds(header["clock"]))
        rssi = blocks.total_level(-losses, (losses > 0) & (losses < 127))
        found = []
        kinds = blocks.alike(header["tx"], header["rx"], header["tones"], header["rate"] >> 8 & 7)
        for rows, (tx, rx, count, modulation) in kinds:
            tones = _TONES.get((modulation == _HE, count))
            if tones is None or not 0 < modulation <= _HE:
                self.skip("with an unknown layout of tones" if modulation else NO_CSI, len(rows))
                continue
            pairs = blocks.rows_at(data, starts[rows] + _HEADER_SIZE, 4 * rx * tx * count).view("<u4")
            pairs = pairs.reshape(-1, rx, tx, count).swapaxes(1, 2).take(np.flatnonzero(tones), axis=-1)
            csi = pairs.view("<i2").astype(np.float32).view(np.complex64)
            ids = blocks.addresses(header["address"][rows])
            found.append(Block(rows, t[rows], ids, rssi[rows], csi, tones[tones != 0]))
        return found
