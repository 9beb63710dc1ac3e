"""What can still be read of a bag's file that was cut short, or whose recorder was killed."""

from __future__ import annotations

import io
import shutil
import sqlite3
import struct
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import BinaryIO, NamedTuple

from csiloc_ros.errors import import_optional
from csiloc_ros.formats.bags.typestore import zstd

_SCHEMA, _CHANNEL, _MESSAGE, _CHUNK = 3, 4, 5, 6  # kinds of MCAP record
_LARGEST = 2**28  # bytes of one


class Connection(NamedTuple):
    topic: str
    msgtype: str
    msgdef: str
    msgcount: int = 0


_Messages = Iterator[tuple[Connection, int, bytes]]


class Salvaged:
    """In place of rosbags' reader. It needs no index, and ends where the damage begins."""

    def __init__(self, file: Path, scratch: Path) -> None:
        self._file = file if file.suffix == ".mcap" else _mended(file, scratch)
        self._scan: Callable[[Path], _Messages] = _mcap if file.suffix == ".mcap" else _sqlite
        found = [(connection, t) for connection, t, _ in self._all()]
        counts, stamps = Counter(each for each, _ in found), [t for _, t in found] or [0]
        self.connections = [each._replace(msgcount=count) for each, count in counts.items()]
        self.message_count, self.start_time, self.end_time = len(found), min(stamps), max(stamps) + 1

    def messages(self, connections: Collection[Connection]) -> _Messages:
        topics = {each.topic for each in connections}
        return (each for each in self._all() if each[0].topic in topics)

    def _all(self) -> _Messages:
        with suppress(sqlite3.Error, struct.error, ValueError, LookupError, RuntimeError, zstd().ZstdError):
            yield from self._scan(self._file)


def _mcap(file: Path) -> _Messages:
    schemas, channels = {0: ("", "")}, {}
    with file.open("rb") as stream:
        stream.seek(8)
        for kind, body in _records(stream):
            if kind == _SCHEMA:
                name, _, definition = _strings(body[2:], 3)
                schemas[struct.unpack_from("<H", body)[0]] = name, definition
            elif kind == _CHANNEL:
                number, schema = struct.unpack_from("<HH", body)
                channels[number] = Connection(_strings(body[4:], 1)[0], *schemas[schema])
            elif kind == _MESSAGE:
                number, t = struct.unpack_from("<H4xQ", body)
                yield channels[number], t, body[22:]


def _records(stream: BinaryIO, in_chunk: bool = False) -> Iterator[tuple[int, bytes]]:
    """Whole ones, also from within a chunk that is not."""
    while len(head := stream.read(9)) == 9:
        kind, size = struct.unpack("<BQ", head)
        body = stream.read(min(size, _LARGEST))
        if kind == _CHUNK and not in_chunk:
            (compression,) = _strings(body[28:], 1)
            yield from _records(io.BytesIO(_unpacked(body[40 + len(compression) :], compression)), in_chunk=True)
        elif len(body) == size and kind:
            yield kind, body
        else:
            return


def _unpacked(data: bytes, compression: str) -> bytes:
    if compression == "lz4":
        return import_optional("lz4.frame", "this bag").LZ4FrameDecompressor().decompress(data, _LARGEST)
    return zstd().ZstdDecompressor().decompress(data, _LARGEST) if compression else data


def _strings(data: bytes, count: int) -> list[str]:
    stream = io.BytesIO(data)
    return [stream.read(struct.unpack("<I", stream.read(4))[0]).decode() for _ in range(count)]


def journal_of(file: Path) -> Path | None:
    """Where SQLite keeps the newest messages until the recorder ends."""
    journal = Path(f"{file}-wal")
    return journal if journal.is_file() and journal.stat().st_size else None


def _mended(file: Path, scratch: Path) -> Path:
    """A copy, since SQLite writes as it recovers."""
    copy = Path(shutil.copyfile(file, f"{scratch}.mended"))
    if journal := journal_of(file.resolve()):
        shutil.copyfile(journal, f"{copy}-wal")
    else:
        with copy.open("r+b") as stream:
            page = max(int.from_bytes(stream.read(18)[16:], "big"), 1)
            stream.truncate(file.stat().st_size // page * page)
            stream.seek(28)
            stream.write(bytes(4))  # its size in pages is then that of the file
    return copy


def _sqlite(file: Path) -> _Messages:
    with closing(sqlite3.connect(file)) as database:
        database.execute("PRAGMA writable_schema = ON")  # it then bears with tables that are gone
        definitions = {}
        with suppress(sqlite3.Error):  # Humble records none
            definitions = dict(
                database.execute("SELECT topic_type, encoded_message_definition FROM message_definitions")
            )
        topics = database.execute("SELECT id, name, type FROM topics")
        connections = {n: Connection(str(name), str(kind), str(definitions.get(kind, ""))) for n, name, kind in topics}
        for number, t, data in database.execute("SELECT topic_id, timestamp, data FROM messages ORDER BY id"):
            if isinstance(t, int) and isinstance(data, bytes):
                yield connections[number], t, data
