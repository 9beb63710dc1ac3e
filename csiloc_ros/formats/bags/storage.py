"""The messages of a bag, whether a folder or a bare file, MCAP or SQLite, compressed or not."""

from __future__ import annotations

import errno
import tempfile
import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

from csiloc_ros.errors import CsilocError, FileError, InputWarning
from csiloc_ros.formats.bags.salvage import Salvaged, journal_of
from csiloc_ros.formats.bags.typestore import rosbags, stores_for, zstd
from csiloc_ros.formats.files import PathLike, note_input, reading
from csiloc_ros.formats.skipping import SkippedInput, warn_skipped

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


class Bag:
    def __init__(self, path: PathLike, readers: list[Any], definitions: str = "") -> None:
        self.path, self._readers, self._definitions = path, readers, definitions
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
        return (result for _, result in self.read_timed(decoders))

    def read_timed(self, decoders: Mapping[str, Callable[[Any], _Result]]) -> Iterator[tuple[float, _Result]]:
        """With the time at which each was recorded."""
        malformed: Counter[str] = Counter()
        errors = (CsilocError, rosbags("serde").SerdeError, zstd().ZstdError)
        for connection, t, data in self._raw(decoders):
            definition = getattr(connection.msgdef, "data", connection.msgdef)
            stores = stores_for(connection.msgtype, definition, self._definitions)
            try:
                if data[:4] == _ZSTD:
                    data = zstd().ZstdDecompressor().decompress(data, _LARGEST_MESSAGE)
                yield t / 1e9, decoders[connection.topic](_deserialized(data, connection.msgtype, stores))
            except errors:
                malformed[f"malformed on {connection.topic}"] += 1
        warn_skipped(self.path, malformed, "message")

    def _raw(self, topics: Mapping[str, Any]) -> Iterator[tuple[Any, int, bytes]]:
        for reader in self._readers:
            if connections := [each for each in reader.connections if each.topic in topics]:
                left = total = sum(each.msgcount for each in connections)
                try:
                    with _blaming(self.path):
                        for message in reader.messages(connections):
                            left -= 1
                            yield message
                except FileError:
                    if left == total and len(self._readers) == 1:
                        raise
                    warn_skipped(self.path, {"beyond a damaged place": max(left, 1)}, "message")


def _deserialized(data: bytes, type_name: str, stores: list[Any]) -> Any:
    for store in stores[:-1]:
        with suppress(rosbags("serde").SerdeError):
            return store.deserialize_cdr(data, type_name)
    return stores[-1].deserialize_cdr(data, type_name)


@contextmanager
def open_bag(path: PathLike, definitions: str = "") -> Iterator[Bag]:
    """A part that is cut gives what it holds."""
    if not (files := _files(Path(path))):
        raise FileError(path, "is a bag without its .mcap or .db3 files")
    if len(whole := [each for each in files if _head(each)]) and len(whole) < len(files):
        warn_skipped(path, {"empty, as a recorder that was killed leaves it": len(files) - len(whole)}, "part")
        files = whole
    note_input(Path(path, "metadata.yaml"))
    with ExitStack() as stack:
        scratch, readers, errors = Path(stack.enter_context(tempfile.TemporaryDirectory())), [], []
        for number, file in enumerate(files):
            try:
                readers.append(_reader(file, scratch / str(number), stack))
            except FileError as error:
                errors.append(error)
        if not readers:
            raise errors[0]
        for each in errors:
            warnings.warn(SkippedInput(f"skipped {each}", {"damaged part": 1}), stacklevel=3)
        yield Bag(path, readers, definitions)


def _reader(file: Path, scratch: Path, stack: ExitStack) -> Any:
    with _blaming(file):
        plain = _plain(file, scratch)
        if journal_of(plain.resolve()):
            return Salvaged(plain, scratch)
        try:
            return stack.enter_context(rosbags("rosbag2").Reader(plain))
        except Exception:
            if not (salvaged := Salvaged(plain, scratch)).message_count:
                raise
    problem = f"is cut short or damaged; {salvaged.message_count} messages could be read"
    warnings.warn(f"{file}: {problem}", InputWarning, stacklevel=2)
    return salvaged


def _plain(file: Path, scratch: Path) -> Path:
    """The file unpacked, and under the suffix by which rosbags chooses its reader."""
    plain = file
    if _head(file).startswith(_ZSTD):
        plain = scratch
        with zstd().open(file) as source, plain.open("wb") as target, suppress(EOFError):
            while (piece := source.read1(2**16)) and (target.tell() or piece[:8] in _SUFFIXES):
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
        if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EFBIG):
            raise CsilocError(f"{path} cannot be unpacked in {tempfile.gettempdir()}: {error.strerror}") from error
        raise FileError(path, f"is a damaged bag ({error})") from error
