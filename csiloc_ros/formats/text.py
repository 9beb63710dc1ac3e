"""Bytes to text, however the file was saved."""

from __future__ import annotations

import codecs
import re
import warnings

from csiloc_ros.errors import InputWarning, StrayFileError
from csiloc_ros.formats.files import PathLike, pieces
from csiloc_ros.formats.skipping import warn_skipped

LARGEST_TEXT = 512 * 2**20  # bytes, unpacked
_CLEAN = 256  # bytes at the start of a text, in which there is no zero
_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "backslashreplace") for byte in range(128, 256)}


def read_text(path: PathLike) -> str:
    return read_utf8(path).decode()


def read_utf8(path: PathLike) -> bytes:
    parts: list[bytes] = []
    for piece in pieces(path, LARGEST_TEXT):
        if not parts and (b"\0" in piece[:_CLEAN].rstrip(b"\0") or not piece.strip(b"\0")):
            raise StrayFileError(path, "is not text; save a table as CSV")
        parts.append(piece)
    data = b"".join(parts).removeprefix(codecs.BOM_UTF8).rstrip(b"\0\x1a")  # what a crash or DOS leaves at the end
    if b"\0" in data:  # where the power failed, and the log went on later
        *before, last = re.split(rb"\0+", data)
        warn_skipped(path, {"cut off by zeros": len(before)}, "line")
        data = b"".join([*(each[: each.rfind(b"\n") + 1] for each in before), last])
    try:
        data.isascii() or data.decode()
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        advice = "what is not UTF-8 is read as Windows-1252; if names come out wrong, save the file as UTF-8"
        warnings.warn(f"{path}, line {line}: {advice}", InputWarning, stacklevel=2)
        return data.decode(errors="surrogateescape").translate(_WINDOWS_1252).encode()
    return data
