"""The messages of a bag, whether a folder or a bare file, MCAP or SQLite, compressed or not."""

from __future__ import annotations

import sys
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

from csiloc_ros.errors import CsilocError, FileError, import_optional
from csiloc_ros.formats.bags.typestore import rosbags, typestore
from csiloc_ros.formats.files import PathLike, note_input, reading
from csiloc_ros.formats.skipping import warn_skipped

LARGEST_UNPACKED = 64 * 2**30  # bytes of one compressed file
_LARGEST_MESSAGE = 2**28
_ZSTD = b"\x28\xb5\x2f\xfd"
_SUFFIXES = {b"\x89MCAP0\r\n": ".mcap", b"SQLite f": ".db3"}
_Result = TypeVar("_Result")


def is_bag(path: PathLike) -> bool:
    if Path(path).is_dir():
        return bool(_files(Path(path))) or Path(path, "metadata.yaml").exists()
    return _head(path).startswith((*_SUFFIXES, _ZSTD))


def _files(path: Path) -> list[Path]:
    """A folder's metadata.yaml is not needed, and a recorder that was killed leaves none."""
    if not path.is_dir():
        return [path]
    parts = {
        each.name.removesuffix(".zstd"): each for each in sorted(path.iterdir())
    }  # playing leaves an unpacked copy
    return [each for name, each in parts.items() if name.endswith((".mcap", ".db3"))]


def _head(path: PathLike) -> bytes:
    with reading(path) as stream:
        return stream.read(8)


def _zstd() -> ModuleType:
    return import_optional("compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd", "a bag", "rosbags")


class Bag:
    def __init__(self, path: PathLike, readers: list[Any]) -> None:
        self.path, self._readers = path, readers
        self.counts: Counter[str] = Counter()
        self.types: dict[str, str] = {}  # of every topic that has messages
        for connection in (each for reader in readers for each in reader.connections if each.msgcount):
            self.counts[connection.topic] += connection.msgcount
            self.types[connection.topic] = connection.msgtype

    @property
    def span(self) -> list[float]:
        """When each file's recording began and ended."""
        return [t / 1e9 for each in self._readers if each.message_count for t in (each.start_time, each.end_time - 1)]

    def topics(self, *type_names: str) -> list[str]:
        return sorted(topic for topic, name in self.types.items() if name in type_names)

    def read(self, decoders: Mapping[str, Callable[[Any], _Result]]) -> Iterator[_Result]:
        """Each message of these topics through its decoder. Malformed ones are skipped and counted."""
        malformed: Counter[str] = Counter()
        store, errors = typestore(), (CsilocError, rosbags("serde").SerdeError, _zstd().ZstdError)
        for connection, data in self._raw(decoders):
            try:
                if data[:4] == _ZSTD:
                    data = _zstd().ZstdDecompressor().decompress(data, _LARGEST_MESSAGE)
                yield decoders[connection.topic](store.deserialize_cdr(data, connection.msgtype))
            except errors:
                malformed[f"malformed on {connection.topic}"] += 1
        warn_skipped(self.path, malformed, "message")

    def _raw(self, topics: Mapping[str, Any]) -> Iterator[tuple[Any, bytes]]:
        for reader in self._readers:
            if connections := [each for each in reader.connections if each.topic in topics]:
                with _blaming(self.path):
                    yield from ((connection, data) for connection, _, data in reader.messages(connections))


@contextmanager
def open_bag(path: PathLike) -> Iterator[Bag]:
    if not (files := _files(Path(path))):
        raise FileError(path, "is a bag without its .mcap or .db3 files")
    if len(whole := [each for each in files if _head(each)]) and len(whole) < len(files):
        warn_skipped(path, {"empty, as a recorder that was killed leaves it": len(files) - len(whole)}, "part")
        files = whole
    note_input(Path(path, "metadata.yaml"))
    with ExitStack() as stack:
        scratch, readers = Path(stack.enter_context(tempfile.TemporaryDirectory())), []
        for number, file in enumerate(files):
            with _blaming(file):
                readers.append(stack.enter_context(rosbags("rosbag2").Reader(_plain(file, scratch / str(number)))))
        yield Bag(path, readers)


def _plain(file: Path, scratch: Path) -> Path:
    """The file unpacked, and under the suffix by which rosbags chooses its reader."""
    plain = file
    if _head(file).startswith(_ZSTD):
        plain = scratch
        with _zstd().open(file) as source, plain.open("wb") as target:
            while (piece := source.read(2**20)) and (target.tell() or piece[:8] in _SUFFIXES):
                if target.write(piece) and target.tell() > LARGEST_UNPACKED:
                    raise FileError(file, f"unpacks to more than the limit of {LARGEST_UNPACKED // 2**30} GiB")
    if not (suffix := _SUFFIXES.get(_head(plain))):
        raise FileError(file, "is neither an MCAP nor an SQLite bag")
    if plain.suffix == suffix:
        return plain
    scratch.with_suffix(suffix).symlink_to(plain.resolve())
    return scratch.with_suffix(suffix)


@contextmanager
def _blaming(path: PathLike) -> Iterator[None]:
    try:
        yield
    except CsilocError:
        raise
    except Exception as error:  # damage surfaces as the errors of SQLite, zstd, lz4, struct and more
        cure = "if the recorder was killed, `mcap recover` mends an MCAP file"
        raise FileError(path, f"is a damaged bag ({error}); {cure}") from error
