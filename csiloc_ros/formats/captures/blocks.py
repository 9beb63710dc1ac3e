"""What every format decodes into, and the arithmetic that they share."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterator, Sequence
from enum import Enum, auto
from typing import Literal, NamedTuple

import numpy as np

from csiloc_ros.measurements import CsiPacket

DAMAGED = "damaged"
CUT_OFF = "cut off at the end"
NO_CSI = "without CSI"
NO_ADDRESS = "unknown"  # the id of packets whose format does not name the transmitter

Order = Literal["<", ">"]  # of bytes


class Then(Enum):
    """What follows the bytes at hand."""

    MORE = auto()
    PAUSE = auto()  # a live source has nothing more for now
    END = auto()


class Block(NamedTuple):
    """Packets of one shape, as columns."""

    position: np.ndarray  # orders the packets among the blocks of one call
    t: np.ndarray
    id: np.ndarray
    rssi: np.ndarray
    csi: np.ndarray  # complex64 (n, tx, rx, tone)
    subcarriers: np.ndarray


class Format(ABC):
    """The incremental decoder of one format."""

    def __init__(self) -> None:
        self.skipped: Counter[str] = Counter()

    @abstractmethod
    def recognises(self, head: bytes) -> bool:
        """Whether a stream that begins so has this format."""

    @abstractmethod
    def decode(self, data: bytes, then: Then) -> list[Block]:
        """The packets that these bytes complete."""

    def skip(self, reason: str, count: int | np.integer = 1) -> None:
        if count:
            self.skipped[reason] += int(count)


def ranks(blocks: Sequence[Block]) -> list[np.ndarray]:
    """For each block, the places of its packets in the order of the stream."""
    positions = np.sort(np.concatenate([block.position for block in blocks] or [np.empty(0)]))
    return [np.searchsorted(positions, block.position) for block in blocks]


def packets_of(blocks: Sequence[Block]) -> list[CsiPacket]:
    packets: dict[int, CsiPacket] = {}
    for block in blocks:
        rows = zip(block.t.tolist(), block.id.tolist(), block.rssi.tolist(), block.csi, strict=True)
        packets.update(zip(block.position.tolist(), [CsiPacket(*row, block.subcarriers) for row in rows], strict=True))
    return [packets[position] for position in sorted(packets)]


def alike(*columns: np.ndarray) -> Iterator[tuple[np.ndarray, list[int]]]:
    """Each distinct combination of the columns' values, after the rows that have it."""
    left = np.arange(len(columns[0]))
    while len(left):
        values = [int(column[left[0]]) for column in columns]
        same = np.logical_and.reduce([column[left] == value for column, value in zip(columns, values, strict=True)])
        yield left[same], values
        left = left[~same]


def rows_at(data: np.ndarray, starts: np.ndarray, size: int) -> np.ndarray:
    """(n, size) bytes, copied from each start."""
    return np.ndarray((max(len(data) - size + 1, 0), size), np.uint8, data, strides=(1, 1))[starts]


def fields_at(data: np.ndarray, starts: np.ndarray, layout: np.dtype | str) -> np.ndarray:
    """One number or structure from each start."""
    return rows_at(data, starts, np.dtype(layout).itemsize).view(layout)[:, 0]


def structure(size: int, order: Order = "<", **fields: tuple[int, str]) -> np.dtype:
    """A header of `size` bytes, from the offset and type of each field that matters."""
    offsets, types = zip(*fields.values(), strict=True)
    return np.dtype({"names": [*fields], "offsets": offsets, "formats": types, "itemsize": size}).newbyteorder(order)


def bit_fields(data: np.ndarray, starts: np.ndarray, offsets: np.ndarray, width: int) -> np.ndarray:
    """Complex numbers from signed fields of `width` bits, least significant first.

    `offsets` (..., 2) are the bit positions of the real and imaginary parts; none may span three bytes.
    """
    byte, bit = np.divmod(offsets.ravel(), 8)
    size = int(byte.max()) + 1
    rows = np.empty((len(starts), size + 1), np.uint8)
    stored = -(-(int(offsets.max()) + width) // 8)
    rows[:, :stored] = rows_at(data, starts, stored)
    words = np.ndarray((len(starts), size), "<i2", rows, strides=(size + 1, 1)).copy().take(byte, axis=1)
    words *= (1 << (16 - width - bit)).astype(np.int16)  # the field's sign bit becomes the word's
    words >>= 16 - width
    return words.astype(np.float32).view(np.complex64).reshape(len(starts), *offsets.shape[:-1])


def addresses(octets: np.ndarray) -> np.ndarray:
    """Text for each row of six bytes."""
    distinct, index = np.unique(octets @ (256 ** np.arange(5, -1, -1)), return_inverse=True)
    return np.array([number.to_bytes(6, "big").hex(":") for number in distinct.tolist()], "U17")[index]


def total_level(levels: np.ndarray, present: np.ndarray) -> np.ndarray:
    """The sum in dB of the antennas' levels (n, antenna); NaN where none has one."""
    power = (10 ** (levels / 10) * present).sum(axis=1)
    return 10 * np.log10(np.where(power > 0, power, np.nan))


def band(first: int, last: int, step: int = 1) -> np.ndarray:
    """The tones ±first to ±last, ascending."""
    upper = np.arange(first, last + 1, step)
    return np.r_[-upper[::-1], upper]


class MicrosecondClock:
    """Seconds from a 32-bit counter, which wraps every 72 minutes and restarts with its device."""

    _JUMP = 10**6

    def __init__(self) -> None:
        self._count: int | None = None
        self._elapsed = 0
        self._jump = (0, 0)  # the last step as counted and as taken, if it was a jump

    def seconds(self, counts: np.ndarray) -> np.ndarray:
        if not len(counts):
            return np.empty(0)
        counts = counts.astype(np.int64) % 2**32
        if self._count is None:
            self._count = self._elapsed = int(counts[0])
        steps = _signed(np.diff(counts, prepend=self._count))
        last = -1
        for row in np.flatnonzero(abs(steps) > self._JUMP).tolist():
            counted, (before, taken) = steps[row], self._jump if row == last + 1 else (0, 0)
            if before and 0 <= (across := _signed(before + counted)) < abs(counted) / 2:
                steps[row], self._jump = across - taken, (0, 0)  # one stray stamp must not shift the rest
            else:
                steps[row] = counted if counted > 0 else self._JUMP  # nobody knows how long a restart took
                self._jump = (counted, steps[row])
            last = row
        if last != len(steps) - 1:
            self._jump = (0, 0)
        elapsed = self._elapsed + np.cumsum(steps)
        self._count, self._elapsed = int(counts[-1]), int(elapsed[-1])
        return elapsed / 1e6


def _signed(step: np.ndarray) -> np.ndarray:
    return (step + 2**31) % 2**32 - 2**31
