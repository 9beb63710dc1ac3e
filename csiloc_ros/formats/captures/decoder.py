"""Bytes in, packets out: the one way into every capture format."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from csiloc_ros.errors import CsilocError
from csiloc_ros.formats.captures.atheros import Atheros
from csiloc_ros.formats.captures.blocks import Block, Format, Then, packets_of
from csiloc_ros.formats.captures.broadcom import CHIPS
from csiloc_ros.formats.captures.esp32 import Esp32
from csiloc_ros.formats.captures.feitcsi import FeitCsi
from csiloc_ros.formats.captures.intel import Intel
from csiloc_ros.formats.captures.nexmon import Nexmon
from csiloc_ros.measurements import CsiPacket

_FORMATS: dict[str, type[Format]] = {
    "nexmon": Nexmon,
    "esp32": Esp32,
    "feitcsi": FeitCsi,
    "intel": Intel,
    "atheros": Atheros,
}
FORMATS = tuple(_FORMATS)
HEAD_SIZE = 2**16  # a format shows within this many bytes


def detect_format(head: bytes) -> str:
    """The one of FORMATS that a stream beginning so has, or an empty string."""
    return next((name for name, kind in _FORMATS.items() if kind().recognises(head[:HEAD_SIZE])), "")


class CaptureDecoder:
    """Decodes one stream, fed in pieces of any size, and holds on to no more than its last record.

    `format` is one of FORMATS and `chip`, for Nexmon, one of CHIPS; both are detected if left empty. Damage is skipped
    and counted in `skipped`; CsilocError means that the stream as a whole cannot be read. A packet's `t` is Unix time
    where the format has it, and otherwise the seconds on the radio's own clock.
    """

    def __init__(self, format: str = "", chip: str = "") -> None:
        for name, value, choices in (("format", format, FORMATS), ("chip", chip, CHIPS)):
            if value and value not in choices:
                raise CsilocError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
        self.format = format
        self.skipped: Counter[str] = Counter()  # records by reason, to be read as "3 damaged"
        self._chip = chip
        self._head = b""
        self._decoder: Format | None = None

    @property
    def chip(self) -> str:
        return self._decoder.chip if isinstance(self._decoder, Nexmon) else ""

    def feed(self, data: bytes) -> list[CsiPacket]:
        """The packets that these bytes of a file, pipe or serial port complete."""
        return packets_of(self._blocks(data, Then.PAUSE))

    def feed_datagrams(self, datagrams: Sequence[tuple[float, bytes]]) -> list[CsiPacket]:
        """The packets that these Nexmon UDP payloads complete, each after its time of arrival."""
        self.format = self.format or "nexmon"
        decoder = self._open()
        if not isinstance(decoder, Nexmon):
            raise CsilocError(f"only nexmon comes in datagrams, not {self.format}")
        return packets_of(decoder.decode_datagrams(datagrams))

    def finish(self) -> list[CsiPacket]:
        """At the end of the stream, or when it breaks off: the packets that were held back."""
        return packets_of(self._blocks(b"", Then.END))

    def _blocks(self, data: bytes, then: Then) -> list[Block]:
        if not self.format:
            data = self._head + data
            self.format = detect_format(data)
            self._head = b"" if self.format or then is Then.END else data[:HEAD_SIZE]
        if self.format:
            return self._open().decode(data, then)
        if len(data) >= HEAD_SIZE or (data and then is Then.END):
            raise CsilocError(f"this is no CSI in a known format ({', '.join(FORMATS)})")
        return []

    def _open(self) -> Format:
        if self._decoder is None:
            self._decoder = Nexmon(self._chip) if self.format == "nexmon" else _FORMATS[self.format]()
            self._decoder.skipped = self.skipped
        return self._decoder
