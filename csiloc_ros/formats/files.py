"""Opening files so that failures name the file and a failed write leaves the old one whole."""

from __future__ import annotations

import codecs
import gzip
import os
import re
import stat
import struct
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO, cast

from csiloc_ros.errors import FileError

PathLike = str | os.PathLike[str]

_GZIP = b"\x1f\x8b"
_PIECE = 2**21  # bytes; small enough to stay in the processor's cache


@dataclass
class _Guard:
    outputs: list[PathLike]
    renewed: set[tuple[int, int] | None]
    inputs: set[tuple[int, int]] = field(default_factory=set)


_GUARD: ContextVar[_Guard | None] = ContextVar("guard", default=None)


@contextmanager
def keeping_inputs(outputs: Iterable[PathLike] = (), renewed: Iterable[PathLike] = ()) -> Iterator[None]:
    """Within it, no file that is read is written, under any name. `outputs` are refused before any work is done."""
    token = _GUARD.set(_Guard(list(outputs), set(map(_identity, renewed))))
    try:
        yield
    finally:
        _GUARD.reset(token)


def _identity(path: PathLike) -> tuple[int, int] | None:
    try:
        found = Path(path).stat()
    except (OSError, ValueError):
        return None
    return (found.st_dev, found.st_ino) if stat.S_ISREG(found.st_mode) else None


def note_input(path: PathLike) -> None:
    if (guard := _GUARD.get()) and (identity := _identity(path)) and identity not in guard.renewed:
        guard.inputs.add(identity)
        for output in guard.outputs:
            require_no_input(output)


def require_no_input(path: PathLike) -> None:
    if (guard := _GUARD.get()) and _identity(path) in guard.inputs:
        raise FileError(path, "is also an input; choose another name")


@contextmanager
def reading(path: PathLike) -> Iterator[BinaryIO]:
    """The path may lead into a zip file, as into a folder."""
    try:
        note_input((archive := _archive_of(path)) or path)
        if archive:
            with _unzipping(archive) as members, members.open(Path(path).relative_to(archive).as_posix()) as member:
                yield cast(BinaryIO, member)
        else:
            with Path(path).open("rb") as stream:
                yield stream
    except OSError as error:
        raise FileError(path, f"cannot be read: {error.strerror or error}") from error


def _archive_of(path: PathLike) -> Path | None:
    return None if Path(path).exists() else next(filter(Path.is_file, Path(path).parents), None)


@contextmanager
def _unzipping(path: PathLike) -> Iterator[zipfile.ZipFile]:
    try:
        with zipfile.ZipFile(path) as archive:
            yield archive
    except KeyError as error:
        raise FileError(path, error.args[0]) from error
    except (zipfile.BadZipFile, zlib.error, EOFError, ValueError, RuntimeError, struct.error) as error:
        raise FileError(path, f"is a damaged .npz, site or zip file ({error})") from error


def listing(path: PathLike) -> list[Path]:
    """What a folder holds, or all the files in a zip file, but for hidden ones."""
    if Path(path).is_dir():
        return sorted(Path(path).glob("[!.]*"))
    with reading(path), _unzipping(path) as archive:
        return sorted(Path(path, name) for name in archive.namelist() if not re.search(r"(^|/)[./]|/$|^$", name))


def pieces(path: PathLike, limit: int, size: int = _PIECE) -> Iterator[bytes]:
    """The content, unpacked if it is gzipped, and as UTF-8 if it is text in UTF-16 or UTF-32."""
    with reading(path) as file:
        packed = file.peek(2).startswith(_GZIP)  # type: ignore[attr-defined]
        stream = gzip.GzipFile(fileobj=file) if packed else file
        total = 0 if packed or isinstance(file, zipfile.ZipExtFile) else os.fstat(file.fileno()).st_size
        try:
            piece = stream.read(size)
            wide = _wide_encoding(piece)
            decoder = codecs.getincrementaldecoder(wide)() if wide else None
            read = 0
            while piece:
                if max(total, read := read + len(piece)) > limit:
                    raise FileError(path, f"holds more than the limit of {limit // 2**20} MiB; split it")
                yield decoder.decode(piece).encode() if decoder else piece
                piece = stream.read(size)
        except (gzip.BadGzipFile, EOFError, zlib.error) as error:
            raise FileError(path, f"is a damaged gzip file ({error})") from error
        except UnicodeError as error:
            raise FileError(path, f"is damaged {wide.upper()} text; save it as UTF-8") from error


def _wide_encoding(head: bytes) -> str:
    """By the byte-order mark, or by the zeros that fill out the first letters."""
    for encoding in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be"):
        marked = head.startswith("\ufeff".encode(encoding))
        start = head[:64].decode(encoding, "replace")[marked:]
        plain = sum(" " <= letter <= "~" or letter in "\t\r\n" for letter in start)
        if (marked and "\0" not in start) or plain >= max(0.9 * len(start), 8):
            return encoding
    return ""


@contextmanager
def replacing(path: PathLike) -> Iterator[BinaryIO]:
    """Write beside `path`, and take its place only once everything is on disk."""
    require_no_input(path)
    try:
        if Path(path).exists() and not Path(path).is_file():  # /dev/stdout or a pipe: nothing to replace
            with Path(path).open("wb") as stream:
                yield stream
            return
        target = Path(path).resolve()
        target.parent.mkdir(parents=True, exist_ok=True)
        draft = target.with_name(f".{target.name}.{os.getpid()}.part")
        try:
            with draft.open("wb") as stream:
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise FileError(path, f"cannot be written: {error.strerror or error}") from error
