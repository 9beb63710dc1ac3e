"""Bearings from u-blox's Bluetooth locators: the `+UUDF` events of u-connectLocate, on their serial ports."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass

from csiloc_ros.errors import CsilocError
from csiloc_ros.measurements import Bearing
from csiloc_ros.parameters import ParameterSet, parameter
from csiloc_ros.radios import ports
from csiloc_ros.radios.radio import Host, Radio, Stoppable, every
from csiloc_ros.signals.ids import canonical_id

_TICK = 0.01  # s
_LONGEST_LINE = 4096  # bytes
_EVENT = re.compile(  # the tag, its level, the two angles, two more numbers, and the anchor
    rb'\+UUDF:([0-9A-Fa-f]{12}),-?\d+,(-?\d{1,2}),(-?\d{1,2}),-?\d*,\d+,"([0-9A-Fa-f]{12})","[^"]*",\d+'
)


@dataclass(frozen=True, kw_only=True)
class UbloxParameters(ParameterSet):
    device: str = parameter("", "For ublox: the locators' serial ports, between spaces")
    baud: int = parameter(115_200, "For ublox: of those ports", limits=(300, 4_000_000))
    tag: str = parameter("", "For ublox: the tag to follow; empty for the first that is heard")
    clockwise: bool = parameter(False, "For ublox: true if a locator's azimuth grows clockwise, seen from above")


class UbloxRadio(Radio):
    """An event's own time counts from its locator's boot, so it is stamped on arrival."""

    def __init__(self, parameters: UbloxParameters, host: Host) -> None:
        super().__init__(host)
        if not parameters.device.split():
            raise CsilocError("device must name each locator's serial port, such as /dev/ttyUSB0")
        self._parameters, self._tag = parameters, re.sub("[:-]", "", parameters.tag).upper().encode()

    def _read(self, stop: Stoppable) -> Iterator[list[Bearing]]:
        with ExitStack() as stack:
            opened = (ports.serial_port(each, self._parameters.baud) for each in self._parameters.device.split())
            rests = {stack.enter_context(closing(port)): b"" for port in opened}
            for _ in every(_TICK, stop):
                for port, rest in rests.items():
                    *lines, rests[port] = (rest[-_LONGEST_LINE:] + next(port).data).split(b"\n")
                    if events := [line for line in lines if b"+UUDF:" in line]:
                        yield list(filter(None, map(self._bearing, events)))

    def _bearing(self, line: bytes) -> Bearing | None:
        if not (event := _EVENT.search(line)) or max(abs(int(event[2])), abs(int(event[3]))) > 90:
            self._host.count("skipped: damaged", advice="events were garbled on the serial line")
            return None
        self._tag = self._tag or event[1].upper()
        if event[1].upper() != self._tag:
            self._host.count("skipped: other tags", advice=f"only {self._tag.decode()} is followed; choose with `tag`")
            return None
        azimuth, elevation = int(event[2]) * (-1 if self._parameters.clockwise else 1), int(event[3])
        return Bearing(
            self._host.now(), canonical_id(event[4].decode()), math.radians(azimuth), math.radians(elevation)
        )
