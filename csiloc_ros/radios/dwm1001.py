"""Ranges from a Decawave DWM1001 tag, through the shell on its serial port."""

from __future__ import annotations

import re
import time
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass

from csiloc_ros.errors import CsilocError
from csiloc_ros.formats.tables.anchors import write_anchors
from csiloc_ros.formats.tools.dwm1001 import Sighting, as_anchors, count_damaged, parse_line
from csiloc_ros.measurements import Range
from csiloc_ros.parameters import ParameterSet, parameter
from csiloc_ros.radios import ports
from csiloc_ros.radios.radio import Host, Radio, RadioError, Stoppable, every

_TICK = 0.01  # s
_SILENCE = 3.0  # s
_ANSWER = 0.3  # s that the shell is given for one
_PROMPT = re.compile(rb"(dwm|leaps)>")
_PERIODS = re.compile(r"rate\D+(\d+)\D+(\d+)")  # in tenths of a second, on the move and at rest
_BAUD = 115_200
_LONGEST_LINE = 4096  # bytes


@dataclass(frozen=True, kw_only=True)
class Dwm1001Parameters(ParameterSet):
    device: str = parameter("", "For dwm1001: the tag's serial port, best by its name in /dev/serial/by-id")
    anchors_output: str = parameter("", "For dwm1001: a table to write the anchors' places to, for `csiloc build`")


class Dwm1001Radio(Radio):
    """`lec` switches the output on or off, so it is sent only after a silence longer than the module's period."""

    def __init__(self, parameters: Dwm1001Parameters, host: Host) -> None:
        super().__init__(host)
        if not parameters.device:
            raise CsilocError("device must name the DWM1001's serial port, such as /dev/ttyACM0")
        self._parameters, self._anchors = parameters, dict[str, Sighting]()

    def _read(self, stop: Stoppable) -> Iterator[list[Range]]:
        rest, command, awaited, patience = b"", None, "", _SILENCE
        heard = asked = time.monotonic() - _SILENCE + 1
        with closing(ports.serial_port(self._parameters.device, _BAUD)) as port:
            for _ in every(_TICK, stop):
                *lines, rest = (rest[-_LONGEST_LINE:] + port.send(command).data).split(b"\n")
                command, now = None, time.monotonic()
                for line in (each.decode("latin-1") for each in lines):
                    if (sightings := parse_line(line)) or "DIST," in line:
                        heard = now
                        yield self._ranges(line, sightings)
                    elif periods := _PERIODS.search(line):
                        patience = _SILENCE + min(max(map(int, periods.groups())) / 10, 60)
                if awaited == "prompt" and _PROMPT.search(rest):
                    command, awaited, asked, rest = b"aurg\r", "period", now, b""
                elif awaited == "period" and now - asked > _ANSWER:
                    command, awaited = b"lec\r" if now - heard > patience else None, ""
                elif now - max(heard, asked) > (_SILENCE if awaited else patience):
                    if awaited:
                        self._host.failed(RadioError("silent", f"no DWM1001 answers on {self._parameters.device}"))
                    # This opens the shell. In an open one it repeats the last command twice, which undoes a `lec`.
                    command, awaited, asked, rest = b"\r\r", "prompt", now, b""

    def _ranges(self, line: str, sightings: list[Sighting]) -> list[Range]:
        self._host.count("skipped: damaged", count_damaged(line, sightings), "ranges were garbled on the serial line")
        new = [each for each in sightings if each.id not in self._anchors or self._anchors[each.id].xyz != each.xyz]
        for each in new:
            self._anchors[each.id] = each
            self._host.inform(f"anchor {each.id} says that it is at {each.xyz}")
        if new and self._parameters.anchors_output:
            write_anchors(self._parameters.anchors_output, as_anchors(list(self._anchors.values())))
        now = self._host.now()
        return [Range(now, each.id, each.range) for each in sightings]
