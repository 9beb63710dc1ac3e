"""A whole capture file."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from csiloc_ros.errors import CsilocError, FileError
from csiloc_ros.formats.captures.blocks import Block, Then, packets_of, ranks
from csiloc_ros.formats.captures.decoder import CaptureDecoder
from csiloc_ros.formats.csi_arrays import merge
from csiloc_ros.formats.files import PathLike, pieces
from csiloc_ros.formats.skipping import describe_skipped, warn_skipped
from csiloc_ros.measurements import CsiPacket

LARGEST_CAPTURE = 8 * 2**30  # bytes


@dataclass(frozen=True, eq=False)
class Capture:
    format: str
    chip: str
    skipped: Mapping[str, int]
    _blocks: list[Block]

    def packets(self) -> list[CsiPacket]:
        """In the order of the file, each in its own shape."""
        return packets_of(self._blocks)

    def arrays(self) -> dict[str, np.ndarray]:
        """As in an .npz file."""
        return merge([block._asdict() for block in self._blocks], [block.position for block in self._blocks])


def read_capture(path: PathLike, chip: str = "") -> Capture:
    decoder = CaptureDecoder(chip=chip)
    blocks: list[Block] = []
    count = 0

    def decode(data: bytes, then: Then) -> None:
        nonlocal count
        try:
            found = decoder._blocks(data, then)
        except CsilocError as error:
            cure = " (csiloc convert --chip CHIP writes an .npz)" if "their chip" in str(error) else ""
            raise FileError(path, f"{error}{cure}") from error
        blocks.extend(block._replace(position=count + rank) for block, rank in zip(found, ranks(found), strict=True))
        count += sum(len(block.t) for block in found)

    for piece in pieces(path, LARGEST_CAPTURE):
        decode(piece, Then.MORE)
    decode(b"", Then.END)
    if not count:
        why = f"; skipped {describe_skipped(decoder.skipped, 'record')}" if decoder.skipped else ""
        raise FileError(path, f"holds no usable CSI{why}")
    warn_skipped(path, decoder.skipped, "record")
    return Capture(decoder.format, decoder.chip, dict(decoder.skipped), blocks)
