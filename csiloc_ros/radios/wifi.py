"""Wi-Fi scans, one after another, in which each reading is new only once."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from csiloc_ros.formats.tools.scans import Entry
from csiloc_ros.measurements import Scan
from csiloc_ros.radios.radio import Host, Radio, RadioError, SetupError, Stoppable, every
from csiloc_ros.radios.scanners import SCANNERS, Scanner, Sweep, WifiParameters
from csiloc_ros.radios.tools import DENIED
from csiloc_ros.signals.freshness import Cache

_INTERFACES = Path("/sys/class/net")


class WifiRadio(Radio):
    """Uses the first of `tools` that may scan, or else the first that can list what other programs' scans found."""

    def __init__(self, parameters: WifiParameters, host: Host, tools: Sequence[str] = tuple(SCANNERS)) -> None:
        super().__init__(host)
        self._parameters, self._tools = parameters, tools
        self._scanner: Scanner | None = None
        self._cache = Cache()
        self._unchanged: dict[str, tuple[float, float]] = {}  # each transmitter's level, and since when

    def _read(self, stop: Stoppable) -> Iterator[list[Scan]]:
        for _ in every(self._parameters.period, stop):
            yield self._scans_of(self._scanner.sweep() if self._scanner else self._choose(stop))

    def _choose(self, stop: Stoppable) -> Sweep:
        """Each tool is tried by a scan. Nothing is chosen while the faults may pass, as when the robot boots."""
        listers, faults = [], []
        for tool in self._tools:
            try:
                scanner = SCANNERS[tool](self._parameters, stop)
                sweep = scanner.sweep()
            except RadioError as fault:
                faults.append(fault)
                continue
            if not sweep.refusal or sweep.refusal.reason != DENIED:
                return self._use(tool, scanner, sweep)
            listers.append((tool, scanner, sweep))
        if listers:
            return self._use(*listers[0])
        if passing := [fault for fault in faults if not isinstance(fault, SetupError)]:
            raise passing[0]
        raise SetupError(faults[0].reason, ". ".join(map(str, faults)))

    def _use(self, tool: str, scanner: Scanner, sweep: Sweep) -> Sweep:
        self._scanner = scanner
        self._host.inform(f"scanning with {tool}")
        with suppress(OSError):
            if (_INTERFACES / scanner.interface / "operstate").read_text().strip() == "up":
                cure = "use a second card, listen with the source monitor, or limit frequencies"
                self._host.warn(
                    f"{scanner.interface} is connected, and each scan may stall that link for seconds; {cure}"
                )
        return sweep

    def _scans_of(self, sweep: Sweep) -> list[Scan]:
        """Cached entries stay in, with their age: left out, they would read as transmitters that are not heard."""
        listing, now = sweep.listing, time.monotonic()
        self._host.skipped(listing.skipped)
        if sweep.refusal:
            self._host.failed(sweep.refusal)
        scan = listing._replace(entries=self._aged(listing.entries, now)).scan(now)
        heard_nothing = not scan.ids and not sweep.refusal
        undated = np.isnan([entry.age for entry in listing.entries])
        if np.where(undated, scan.age == 0, self._cache.is_new(scan)).any() or heard_nothing:
            return [replace(scan, t=self._host.now())]
        self._host.count("skipped: nothing new")
        return []

    def _aged(self, entries: Sequence[Entry], now: float) -> list[Entry]:
        """Where the tool gives no age, an entry is as old as the last change of its level."""
        before, self._unchanged = self._unchanged, {}
        for entry in entries:
            level, since = before.get(entry.id, (math.nan, now))
            self._unchanged[entry.id] = entry.rssi, since if level == entry.rssi else now
        return [e._replace(age=now - self._unchanged[e.id][1]) if math.isnan(e.age) else e for e in entries]
