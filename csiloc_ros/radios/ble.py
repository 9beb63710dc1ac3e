"""Bluetooth LE advertisements through bleak, each as a scan of one entry."""

from __future__ import annotations

import asyncio
import time
from collections.abc import Coroutine, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from csiloc_ros.errors import import_optional
from csiloc_ros.measurements import Measurement, Scan
from csiloc_ros.parameters import ParameterSet, parameter
from csiloc_ros.radios.radio import Host, Radio, RadioError, SetupError, Stoppable
from csiloc_ros.signals.ids import canonical_id

_TICK = 0.1  # s
_PATIENCE = 10.0  # s for BlueZ to answer, or to report anything
_NO_RSSI = -127


@dataclass(frozen=True, kw_only=True)
class BleParameters(ParameterSet):
    adapter: str = parameter("", "The Bluetooth adapter, such as hci0; empty for the first that is on")
    beacons: str = parameter("", "Use only these addresses, between commas; empty for all that do not rotate")


class BleRadio(Radio):
    def __init__(self, parameters: BleParameters, host: Host) -> None:
        super().__init__(host)
        self._bleak = import_optional("bleak", "listening to Bluetooth")
        self._beacons = set(map(canonical_id, parameters.beacons.replace(",", " ").split()))
        self._adapter = parameters.adapter
        self._heard: list[Scan] = []
        self._last_report = 0.0

    def batches(self, stop: Stoppable) -> Iterator[Sequence[Measurement]]:
        with closing(asyncio.new_event_loop()) as self._loop:  # one for all attempts: bleak opens D-Bus once per loop
            try:
                yield from super().batches(stop)
            finally:
                for task in asyncio.all_tasks(self._loop):
                    task.cancel()
                self._loop.run_until_complete(asyncio.sleep(0))

    def _read(self, stop: Stoppable) -> Iterator[list[Scan]]:
        scanner = self._complete(self._start())
        self._last_report = time.monotonic()
        try:
            while not stop.requested:
                self._loop.run_until_complete(asyncio.sleep(_TICK))
                heard, self._heard = self._heard, []
                yield heard
                if time.monotonic() - self._last_report > _PATIENCE:  # all that shows of an adapter that is gone
                    raise RadioError("silent", f"no advertisement for {_PATIENCE:g} s; starting the scan again")
        finally:
            with suppress(RadioError):
                self._complete(scanner.stop())

    def _complete(self, call: Coroutine[Any, Any, Any]) -> Any:
        try:
            return self._loop.run_until_complete(asyncio.wait_for(call, _PATIENCE))
        except Exception as error:  # bleak passes on those of D-Bus and of the system beside its own
            cure = "start bluetoothd, run `bluetoothctl power on`, and join the group bluetooth"
            raise SetupError("no Bluetooth", f"Bluetooth cannot scan: {error!r}; {cure}") from error

    async def _start(self) -> Any:
        # Without DuplicateData, BlueZ leaves out a beacon's repeats, and reports are seconds apart.
        # Without RSSI, a new one leaves out changes of under 8 dB.
        filters = {"filters": {"DuplicateData": True, "RSSI": _NO_RSSI}}
        adapter = {"adapter": self._adapter} if self._adapter else {}  # bleak has moved it, so both places
        scanner = self._bleak.BleakScanner(self._on_report, bluez=filters | adapter, **adapter)
        await scanner.start()
        return scanner

    def _on_report(self, device: Any, advertisement: Any) -> None:
        self._last_report, name = time.monotonic(), canonical_id(device.address)
        if self._beacons and name not in self._beacons:
            self._host.count("skipped: not among the beacons")
        elif not self._beacons and _rotates(name, device.details):
            self._host.count("skipped: rotating address")
        elif not _NO_RSSI < advertisement.rssi < 0:
            self._host.count("skipped: without a level")
        else:
            self._heard.append(Scan(self._host.now(), (name,), np.array([float(advertisement.rssi)]), np.zeros(1)))


def _rotates(address: str, details: Any) -> bool:
    """A random address is private, and changes, unless its two top bits are set (Core specification 6.B.1.3.2)."""
    is_random = isinstance(details, dict) and details.get("props", {}).get("AddressType") == "random"
    return is_random and int(address[:2], 16) >> 6 != 0b11
