"""CSI as it is captured, on the host's clock. What cannot be passed on in time is dropped, oldest first."""

from __future__ import annotations

import ipaddress
import time
from abc import abstractmethod
from collections import deque
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from csiloc_ros.errors import CsilocError
from csiloc_ros.formats.captures import CHIPS, CaptureDecoder, detect_format
from csiloc_ros.measurements import CsiPacket
from csiloc_ros.parameters import ParameterSet, parameter
from csiloc_ros.radios import ports
from csiloc_ros.radios.clock import ClockMap
from csiloc_ros.radios.radio import Host, Radio, RadioError, SetupError, Stoppable, every

_TICK = 0.02  # s; the decoders' cost is mostly per call
_LONGEST_READ = 0.25  # s, for a writer that never pauses
_SILENCE = 10.0  # s

_Arrivals = Generator[list[CsiPacket] | None, None, None]  # None when there is nothing for now


@dataclass(frozen=True, kw_only=True)
class CsiParameters(ParameterSet):
    path: str = parameter("", "For file: a capture that is being written, or a named pipe")
    device: str = parameter("", "For serial: the ESP32's port, best by its name in /dev/serial/by-id")
    baud: int = parameter(921_600, "For serial: the firmware's rate", "bit/s", (1200, 12_000_000))
    address: str = parameter("0.0.0.0", "For udp: the local address; Nexmon broadcasts, which only 0.0.0.0 receives")
    port: int = parameter(5500, "For udp: the port", limits=(1, 65_535))
    chip: str = parameter("auto", "The Nexmon chip, where its packets do not tell", choices=("auto", *CHIPS))
    backlog: int = parameter(2000, "Packets that may wait; beyond it the oldest are dropped", limits=(1, 1_000_000))


class _CsiRadio(Radio):
    _advice: str  # for when nothing comes

    def __init__(self, parameters: CsiParameters, host: Host) -> None:
        super().__init__(host)
        self._parameters = parameters
        self._chip = "" if parameters.chip == "auto" else parameters.chip
        self._clock = ClockMap()

    @abstractmethod
    def _arrivals(self) -> _Arrivals:
        """Endless, and stamped by the device."""

    def _read(self, stop: Stoppable) -> Iterator[list[CsiPacket]]:
        last_heard = time.monotonic()
        with closing(self._arrivals()) as arrivals:
            for _ in every(_TICK, stop):
                if packets := self._newest(arrivals):
                    stamps = self._clock.stamps(np.array([each.t for each in packets]), self._host.now()).tolist()
                    yield [
                        CsiPacket(t, p.id, p.rssi, p.csi, p.subcarriers) for t, p in zip(stamps, packets, strict=True)
                    ]
                    last_heard = time.monotonic()
                elif time.monotonic() - last_heard > _SILENCE:
                    self._host.failed(RadioError("silent", f"no CSI for {_SILENCE:g} s; {self._advice}"))
                    last_heard = time.monotonic()

    def _newest(self, arrivals: _Arrivals) -> deque[CsiPacket]:
        """All that waits is read, however much: left in the kernel's buffers, it would be the newest that is lost."""
        newest: deque[CsiPacket] = deque(maxlen=self._parameters.backlog)
        count, end = 0, time.monotonic() + _LONGEST_READ
        try:
            while time.monotonic() < end and (packets := next(arrivals)) is not None:
                newest.extend(packets)
                count += len(packets)
        except RadioError:
            self._host.count("dropped: cut off by a fault", count)
            raise
        except CsilocError as error:
            raise SetupError("unreadable", str(error)) from error
        self._host.count("dropped: overload", count - len(newest), "CSI came faster than it could be published")
        return newest

    def _decoded(self, pieces: Generator[ports.Piece, None, None], format: str = "") -> _Arrivals:
        decoder = CaptureDecoder(format, self._chip)
        with closing(pieces):
            for data, follows_on, is_old in pieces:
                packets = []
                if not follows_on and decoder.format:
                    packets = decoder.finish()
                if data and not follows_on and decoder.format in ("", detect_format(data)):  # else keep the old header
                    self._count_skipped(decoder)
                    decoder = CaptureDecoder(decoder.format, self._chip or decoder.chip)
                if data:
                    packets += decoder.feed(data)
                if is_old:
                    decoder.skipped.clear()
                    continue
                self._count_skipped(decoder)
                yield packets if data or packets else None

    def _count_skipped(self, decoder: CaptureDecoder) -> None:
        self._host.skipped(decoder.skipped, "records that gave no CSI")
        decoder.skipped.clear()


class FileCsi(_CsiRadio):
    """A capture in any format. What it held at the start is not of the present, and is passed over."""

    def __init__(self, parameters: CsiParameters, host: Host) -> None:
        super().__init__(parameters, host)
        if not parameters.path:
            raise CsilocError("path must name the capture that is being written, or a named pipe")
        self._advice = f"is the capture tool writing to {parameters.path}, unbuffered, and is anything transmitting?"
        self._skip_old = True

    def _arrivals(self) -> _Arrivals:
        skip_old, self._skip_old = self._skip_old, True
        try:
            yield from self._decoded(ports.follow(Path(self._parameters.path), skip_old, self._host))
        except RadioError as error:
            self._skip_old = error.reason != "no file"  # one that appears later is new from its first byte
            raise
        except CsilocError as error:
            raise CsilocError(f"{self._parameters.path}: {error}") from error


class SerialCsi(_CsiRadio):
    """An ESP32."""

    def __init__(self, parameters: CsiParameters, host: Host) -> None:
        super().__init__(parameters, host)
        if not parameters.device:
            raise CsilocError("device must name the ESP32's serial port, such as /dev/ttyUSB0")
        self._advice = f"does the firmware print at baud {parameters.baud}, and is anything transmitting?"

    def _arrivals(self) -> _Arrivals:
        return self._decoded(ports.serial_port(self._parameters.device, self._parameters.baud), "esp32")


class UdpCsi(_CsiRadio):
    """Nexmon's datagrams."""

    def __init__(self, parameters: CsiParameters, host: Host) -> None:
        super().__init__(parameters, host)
        try:
            ipaddress.IPv4Address(parameters.address)
        except ValueError as error:
            raise CsilocError(f"address must be an IPv4 address, not {parameters.address!r}") from error
        self._advice = f"if tcpdump sees datagrams for port {parameters.port}, pipe it into the source file instead"

    def _arrivals(self) -> _Arrivals:
        decoder = CaptureDecoder("nexmon", self._chip)
        with closing(ports.udp_port(self._parameters.address, self._parameters.port, self._host)) as port:
            for datagrams in port:
                packets = decoder.feed_datagrams(datagrams) if datagrams else None
                self._count_skipped(decoder)
                yield packets
