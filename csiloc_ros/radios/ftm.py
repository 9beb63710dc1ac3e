"""Round-trip ranges to Wi-Fi access points (IEEE 802.11mc, fine timing measurement), through `iw`."""

from __future__ import annotations

import math
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass

from csiloc_ros.errors import CsilocError
from csiloc_ros.formats.tools.ftm import parse_ftm, read_responders
from csiloc_ros.measurements import Range
from csiloc_ros.parameters import parameter
from csiloc_ros.radios.radio import Host, Radio, RadioError, SetupError, Stoppable, every
from csiloc_ros.radios.tools import Iw, ToolParameters


@dataclass(frozen=True, kw_only=True)
class FtmParameters(ToolParameters):
    responders: str = parameter("", "A file in iw's format, with one access point on each line")
    period: float = parameter(0.25, "Least time from the start of one round to that of the next", "s", (0.01, 3600.0))
    per_request: int = parameter(5, "Most responders that the card takes in one request", limits=(1, 100))
    weakest_rssi: float = parameter(-100.0, "Ranges measured at a lower level are skipped", "dBm", (-127.0, 0.0))


class FtmRadio(Radio):
    """Ranges go out as measured, negative ones too: each anchor's offset is the tracker's to learn."""

    def __init__(self, parameters: FtmParameters, host: Host) -> None:
        super().__init__(host)
        if not parameters.responders:
            raise CsilocError("set log to a recording, or responders to a file of the access points to range to")
        lines, size = read_responders(parameters.responders), parameters.per_request
        self._requests = [lines[start : start + size] for start in range(0, len(lines), size)]
        self._parameters = parameters

    def _read(self, stop: Stoppable) -> Iterator[list[Range]]:
        iw = Iw(self._parameters, stop)
        for _ in every(self._parameters.period, stop):
            faults = []
            for request in self._requests:  # one that fails must not cost the others their turn
                try:
                    yield self._measure(iw, request)
                except RadioError as fault:
                    faults.append(fault)
            if faults and not stop.requested:
                faults.sort(key=lambda fault: isinstance(fault, SetupError))
                for each in faults[:-1]:
                    self._host.failed(each)
                raise faults[-1]

    def _measure(self, iw: Iw, request: list[str]) -> list[Range]:
        with tempfile.NamedTemporaryFile("w", prefix="csiloc-ftm-") as file:
            print(*request, sep="\n", file=file, flush=True)
            start = time.monotonic()
            bursts, skipped = parse_ftm(iw.on_interface("measurement", "ftm_request", file.name))
        now, duration = self._host.now(), time.monotonic() - start
        if not bursts and not skipped:
            raise RadioError("no results", "iw reported on no responder")
        self._host.skipped(skipped, "a responder is out of reach or busy, or its line has the wrong channel")
        strong = [each for each in bursts if not each.rssi < self._parameters.weakest_rssi]
        self._host.count("skipped: too weak", len(bursts) - len(strong))

        last = max((each.t for each in bursts if not math.isnan(each.t)), default=math.nan)
        ages = [0.0 if math.isnan(each.t) else min(last - each.t, duration, now) for each in strong]
        ranges = [Range(now - age, each.id, each.range) for each, age in zip(strong, ages, strict=True)]
        return sorted(ranges, key=lambda each: each.t)
