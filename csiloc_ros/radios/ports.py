"""Bytes as they come from a growing file, a pipe, a serial port or a UDP port. None of these waits for more."""

from __future__ import annotations

import errno
import fcntl
import io
import os
import socket
import stat
import struct
import time
from collections.abc import Generator, Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from csiloc_ros.errors import import_optional
from csiloc_ros.formats.captures.decoder import HEAD_SIZE
from csiloc_ros.radios.radio import Host, RadioError, SetupError

_PIECE = 2**20  # bytes
_FAR_BEHIND = 32 * _PIECE  # about a second of decoding
_TAIL = 256  # bytes that are read again, to see that the file still holds them
_SO_TIMESTAMP, _SO_RXQ_OVFL = 29, 40  # of Linux; the socket module lacks them
_TIME, _DROPS = struct.Struct("ll"), struct.Struct("I")
_MOST_DATAGRAMS = 1000


class Piece(NamedTuple):
    data: bytes = b""  # empty when there is nothing for now
    follows_on: bool = True  # from the piece before
    is_old: bool = False  # it was written before we came, and only tells the format


def follow(path: Path, skip_old: bool, host: Host) -> Generator[Piece, None, None]:
    """As `tail -F`: whatever has this name, also after it was truncated or replaced."""
    try:
        while True:
            with io.FileIO(path, opener=lambda name, flags: os.open(name, flags | os.O_NONBLOCK)) as file:
                mode = os.fstat(file.fileno()).st_mode
                if not stat.S_ISREG(mode) and not stat.S_ISFIFO(mode):
                    raise SetupError("unreadable", f"{path} is no file or pipe; give a serial port as device")
                yield from _pipe(file, path) if stat.S_ISFIFO(mode) else _file(file, path, skip_old, host)
            skip_old = False
    except FileNotFoundError as error:
        raise RadioError("no file", f"waiting for {path}") from error
    except OSError as error:
        raise SetupError("unreadable", f"{path} cannot be read: {error.strerror}") from error


def _file(file: io.FileIO, path: Path, skip_old: bool, host: Host) -> Iterator[Piece]:
    follows_on, size = False, os.fstat(file.fileno()).st_size
    if skip_old and size:
        yield Piece(file.read(min(size, HEAD_SIZE)), follows_on, is_old=True)
        follows_on = size <= HEAD_SIZE
        yield Piece(b"", follows_on, is_old=True)
        file.seek(size)
    tail = _before(file)
    while True:
        replaced = _is_replaced(file, path)  # asked first, so that the old file is read to its very end
        if _before(file) != tail:  # truncated, even if it has grown past this place again
            file.seek(0)
            follows_on, tail = False, b""
        elif tail and (behind := os.fstat(file.fileno()).st_size - file.tell()) > _FAR_BEHIND:
            host.count("dropped: bytes unread", behind - _PIECE, f"{path} grew faster than it could be decoded")
            file.seek(behind - _PIECE, os.SEEK_CUR)
            follows_on, tail = False, _before(file)
        data = file.read(_PIECE)
        if replaced and not data:
            return
        tail = (tail + data[-_TAIL:])[-_TAIL:]
        yield Piece(data, follows_on)
        follows_on |= bool(data)


def _before(file: io.FileIO) -> bytes:
    size = min(file.tell(), _TAIL)
    return os.pread(file.fileno(), size, file.tell() - size)


def _pipe(file: io.FileIO, path: Path) -> Iterator[Piece]:
    with suppress(OSError):  # the usual 64 KiB would stall the writer after 50 ms
        fcntl.fcntl(file, fcntl.F_SETPIPE_SZ, _PIECE)
    follows_on = False
    while (data := file.read(_PIECE)) != b"" or not _is_replaced(file, path):
        yield Piece(data or b"", follows_on)
        if data is not None:  # None is a writer with nothing to say; b"" is no writer
            follows_on = bool(data)


def _is_replaced(file: io.FileIO, path: Path) -> bool:
    """An empty successor does not count yet: the writer goes on with the old file until it is told."""
    try:
        named = path.stat()
    except FileNotFoundError:
        return False
    return not os.path.samestat(named, os.fstat(file.fileno())) and (named.st_size > 0 or stat.S_ISFIFO(named.st_mode))


def serial_port(device: str, baud: int) -> Generator[Piece, bytes | None, None]:
    """What is sent to the generator is written to the port."""
    serial = import_optional("serial", "reading a serial port", "pyserial")
    try:
        with serial.Serial(device, baud, timeout=0, exclusive=True) as port:
            while True:
                if command := (yield Piece(port.read(_PIECE))):
                    port.write(command)
    except ValueError as error:
        raise SetupError("unreadable", f"{device} does not take baud {baud}: {error}") from error
    except OSError as error:
        if error.errno == errno.EACCES:
            cure = "run `sudo usermod -aG dialout $USER` and log in again"
            raise SetupError("no rights", f"{device} may not be opened; {cure}") from error
        if error.errno in (errno.EBUSY, errno.EAGAIN):
            raise RadioError("busy", f"another program has {device} open") from error
        if Path(device).is_file() or Path(device).is_dir() or Path(device).is_fifo():
            raise SetupError("unreadable", f"{device} is no serial port; give a file or pipe as path") from error
        raise RadioError("unplugged", f"waiting for {device}: {error}") from error


def udp_port(address: str, port: int, host: Host) -> Generator[list[tuple[float, bytes]], None, None]:
    """Datagrams, each after the Unix time at which the kernel received it."""
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as receiver:
        receiver.setblocking(False)
        for option, value in ((socket.SO_RCVBUF, 8 * _PIECE), (_SO_TIMESTAMP, 1), (_SO_RXQ_OVFL, 1)):
            with suppress(OSError):
                receiver.setsockopt(socket.SOL_SOCKET, option, value)
        try:
            receiver.bind((address, port))
        except OSError as error:
            raise SetupError("no port", f"cannot listen on address {address}, port {port}: {error.strerror}") from error
        dropped = 0
        while True:
            datagrams: list[tuple[float, bytes]] = []
            before = dropped
            with suppress(BlockingIOError):
                while len(datagrams) < _MOST_DATAGRAMS:
                    payload, extras, *_ = receiver.recvmsg(4096, 64)
                    t = time.time()
                    for _, kind, extra in extras:
                        if kind == _SO_TIMESTAMP:
                            seconds, microseconds = _TIME.unpack(extra)
                            t = seconds + microseconds / 1e6
                        elif kind == _SO_RXQ_OVFL:
                            (dropped,) = _DROPS.unpack(extra)
                    datagrams.append((t, payload))
            cure = "enlarge it with: sudo sysctl net.core.rmem_max=8388608"
            host.count("dropped: socket full", (dropped - before) % 2**32, f"datagrams overran the buffer; {cure}")
            yield datagrams
