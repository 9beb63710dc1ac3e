"""Bytes to text, however the file was saved."""

from __future__ import annotations

import codecs
import gzip
import zlib

from csiloc_ros.errors import FileError
from csiloc_ros.formats.files import PathLike, reading

_GZIP = b"\x1f\x8b"


def read_text(path: PathLike) -> str:
    with reading(path) as stream:
        data = stream.read()
    try:
        data = gzip.decompress(data) if data.startswith(_GZIP) else data
    except (OSError, EOFError, zlib.error) as error:
        raise FileError(path, f"is a damaged gzip file ({error})") from error
    try:
        return data.decode("utf-16" if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig")
    except UnicodeDecodeError as error:
        raise FileError(path, "is not UTF-8 text; save it as UTF-8", data.count(b"\n", 0, error.start) + 1) from error
