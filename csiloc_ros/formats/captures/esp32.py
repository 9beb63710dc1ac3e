"""Lines that an ESP32 prints with ESP32-CSI-Tool (Hernandez and Bulut, 2020) or Espressif's esp-csi.

Only the legacy training field is used: every frame has it, so legacy and HT frames give the same tones. The layouts
are those of the ESP-IDF guide, "Wi-Fi Channel State Information".
"""

from __future__ import annotations

import base64
import math
import re
from typing import NamedTuple

import numpy as np

from csiloc_ros.formats.captures import blocks
from csiloc_ros.formats.captures.blocks import CUT_OFF, DAMAGED, Block, Format, Then
from csiloc_ros.signals.ids import canonical_id

_MARK = "CSI_DATA,"
# Last, the host's time if it was appended.
_LINE = re.compile(r'([^\["]*),(?:"?\[|")([-\d, ]*)(?:\]"?|(?<!\[)")(?:,(\d+\.\d+))?\s*', re.ASCII)
_BASE64 = re.compile(r',"?([A-Za-z0-9+/]{100,}={0,2})"?\s*$')  # signed bytes, as esp-radar may print them
_ADDRESS = re.compile(r"[0-9a-f]{2}(:[0-9a-f]{2}){5}")
_LONGEST_LINE = 2**14

_RADIO = (
    "mac,rssi,rate,sig_mode,mcs,bandwidth,smoothing,not_sounding,aggregation,stbc,fec_coding,sgi,noise_floor,"
    "ampdu_cnt,channel,secondary_channel,local_timestamp,ant,sig_len,rx_state"
)
_HEADERS = (  # for a stream that is joined after its header
    f"role,{_RADIO},real_time_set,real_timestamp,len",
    f"id,{_RADIO},len,first_word",
    f"sequence,timestamp,taget_seq,taget,{_RADIO},agc_gain,fft_gain,len,first_word",
    f"sequence,timestamp,taget_seq,taget,{_RADIO},len,first_word",
)
_OTHER_NAMES = {"cwb": "bandwidth", "channel_secondary": "secondary_channel", "first_word_invalid": "first_word"}
_NEEDED = {"mac", "rssi", "sig_mode", "bandwidth", "stbc", "secondary_channel", "local_timestamp"}
_UNKNOWN = "in an unknown layout (of the ESP32 family, the C5 and C6 are not read)"

_SET_CLOCK = 1e9  # s
_LEGACY_SIZE = 128
_HT_SIZES = {(0, 0): (256,), (0, 1): (384, 380, 376), (1, 0): (384,), (1, 1): (612,)}  # by bandwidth and STBC
_TONES = blocks.band(1, 26)


class _Line(NamedTuple):
    unix: float  # NaN if only the board's clock is known
    clock: int
    id: str
    rssi: float
    centred: bool  # beside a secondary channel the tones ascend; alone they are in FFT order
    first_invalid: bool
    parts: list[int]


class Esp32(Format):
    def __init__(self) -> None:
        super().__init__()
        self._pending = ""
        self._clock = blocks.MicrosecondClock()
        self._columns = {header.count(",") + 1: header.split(",") for header in _HEADERS}

    def recognises(self, head: bytes) -> bool:
        return re.search(rb'CSI_DATA,[^\n\[]{30,300},("?\[|"-?\d+,|"?[A-Za-z0-9+/]{100})', head) is not None

    def decode(self, data: bytes, then: Then) -> list[Block]:
        *texts, rest = re.split("[\r\n]", self._pending + data.decode("latin-1"))
        if then is Then.END and rest.rstrip().endswith(("]", ']"')):
            texts, rest = [*texts, rest], ""
        self.skip(CUT_OFF, then is Then.END and _MARK in rest)
        self._pending = "" if then is Then.END else rest[-_LONGEST_LINE:]
        lines = [line for text in texts if (line := self._read(text))]
        if not lines:
            return []
        unix, clock, ids, rssi, centred, first_invalid, parts = map(np.array, zip(*lines, strict=True))
        t = np.where(np.isnan(unix), self._clock.seconds(clock), unix)
        values = (parts[:, 1::2] + 1j * parts[:, ::2]).astype(np.complex64)
        found = []
        for rows, (ascending, invalid) in blocks.alike(centred, first_invalid):
            tones = _TONES[_TONES != 1] if invalid and not ascending else _TONES
            csi = values[rows].take(tones + 32 * ascending, axis=1)[:, None, None]
            found.append(Block(rows, t[rows], ids[rows], rssi[rows], csi, tones))
        return found

    def _read(self, text: str) -> _Line | None:
        """Boot messages and other chatter pass without a count."""
        if header := re.search(r"type,(\w+(?:,\w+)+),(?:data|CSI_DATA)\b", text):
            self._columns[header[1].count(",") + 1] = [_OTHER_NAMES.get(name, name) for name in header[1].split(",")]
            return None
        before, *records = text.split(_MARK)
        self.skip(DAMAGED, len(records[:-1]) + (re.search(r"(-?\d+[ ,]+){8}-?\d* ?\]", before) is not None))
        try:
            return self._parse(records[-1]) if records else None
        except ValueError:
            self.skip(DAMAGED)
        except LookupError:
            self.skip(_UNKNOWN)
        return None

    def _parse(self, record: str) -> _Line:
        if packed := "[" not in record and _BASE64.search(record):
            values = np.frombuffer(base64.b64decode(packed[1]), np.int8).tolist()
            record = f"{record[: packed.start()]},{values}"
        if not (match := _LINE.fullmatch(record)):
            raise ValueError
        cells = match[1].split(",")
        if len(cells) not in self._columns and len(cells) > len(_RADIO.split(",")) - 5:
            raise ValueError  # nearer to a known layout than to the short ones of newer chips
        fields = dict(zip(self._columns[len(cells)], cells, strict=True))
        number = {name: int(fields[name]) for name in _NEEDED - {"mac"}}
        parts = list(map(int, match[2].replace(",", " ").split()))
        sizes = _HT_SIZES.get((number["bandwidth"], number["stbc"]), ()) if number["sig_mode"] == 1 else ()
        is_trimmed = len(parts) == 2 * len(_TONES) and fields.get("len") == str(len(parts))
        if is_trimmed:  # esp-radar keeps only the tones that carry something, in ascending order
            parts = [*[0] * 12, *parts[:52], 0, 0, *parts[52:], *[0] * 10]
        if len(parts) not in (_LEGACY_SIZE, *sizes):  # `len` also counts the fields that were not printed
            raise LookupError if fields.get("len") == str(len(parts)) else ValueError
        address = canonical_id(fields["mac"])
        largest = 2**7 if "role" in fields else 2**15  # esp-csi may undo the gain before it prints
        plausible = -128 <= number["rssi"] <= 20 and number["secondary_channel"] in (0, 1, 2)
        plausible &= abs(number["local_timestamp"]) < 2**32 and -largest <= min(parts) <= max(parts) < largest
        if not plausible or not _ADDRESS.fullmatch(fields["mac"].lower()):
            raise ValueError
        unix = float(match[3] or (fields["real_timestamp"] if fields.get("real_time_set") == "1" else "nan"))
        if not match[3] and unix < _SET_CLOCK:  # a clock since the boot, and coarser than the radio's
            unix = math.nan
        return _Line(
            unix if 0 <= unix < 2**32 else math.nan,
            number["local_timestamp"],
            address,
            float(number["rssi"]),
            centred=is_trimmed or number["secondary_channel"] != 0,
            first_invalid=fields.get("first_word") != "0",
            parts=parts[:_LEGACY_SIZE],
        )
