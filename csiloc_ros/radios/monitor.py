"""Levels by listening: a card in monitor mode hears ten beacons a second from each access point, and sends nothing."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from csiloc_ros.errors import CsilocError
from csiloc_ros.formats.captures.beacons import BeaconDecoder, has_beacons
from csiloc_ros.measurements import Scan
from csiloc_ros.parameters import ParameterSet, parameter
from csiloc_ros.radios import ports
from csiloc_ros.radios.clock import ClockMap
from csiloc_ros.radios.radio import Host, Radio, SetupError, Stoppable, every

_TICK = 0.05  # s


@dataclass(frozen=True, kw_only=True)
class MonitorParameters(ParameterSet):
    path: str = parameter("", "For monitor: a pcap with radiotap that is being written, or a named pipe")


class MonitorRadio(Radio):
    def __init__(self, parameters: MonitorParameters, host: Host) -> None:
        super().__init__(host)
        if not parameters.path:
            raise CsilocError("path must name the capture that is being written, or a named pipe")
        self._path, self._clock = Path(parameters.path), ClockMap()

    def _read(self, stop: Stoppable) -> Iterator[list[Scan]]:
        decoder = BeaconDecoder()
        with closing(ports.follow(self._path, True, self._host)) as pieces:
            for _, (data, follows_on, is_old) in zip(every(_TICK, stop), pieces, strict=False):
                if not follows_on:
                    decoder.break_off()
                    decoder = BeaconDecoder() if has_beacons(data) else decoder
                try:
                    scans = decoder.feed(data)
                except CsilocError as error:
                    raise SetupError("unreadable", f"{self._path}: {error}") from error
                if not is_old:
                    self._host.skipped(decoder.skipped)
                decoder.skipped.clear()
                if scans and not is_old:
                    stamps = self._clock.stamps(np.array([each.t for each in scans]), self._host.now()).tolist()
                    yield [replace(scan, t=t) for scan, t in zip(scans, stamps, strict=True)]
