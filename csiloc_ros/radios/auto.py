"""Choosing a source when the user names none."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path

from csiloc_ros.errors import CsilocError
from csiloc_ros.measurements import Measurement
from csiloc_ros.radios.ble import BleParameters, BleRadio
from csiloc_ros.radios.csi import CsiParameters, FileCsi, SerialCsi
from csiloc_ros.radios.radio import Host, Radio, SetupError, Stoppable
from csiloc_ros.radios.scanners import WifiParameters
from csiloc_ros.radios.wifi import WifiRadio

_ADAPTERS = Path("/sys/class/bluetooth")


class AnyRadio:
    """Wi-Fi, or Bluetooth where no tool finds a Wi-Fi card."""

    def __init__(self, wifi: WifiParameters, ble: BleParameters, host: Host) -> None:
        self._wifi, self._ble, self._host = wifi, ble, host

    def batches(self, stop: Stoppable) -> Iterator[Sequence[Measurement]]:
        try:
            yield from WifiRadio(self._wifi, self._host).batches(stop)
        except SetupError as error:
            if self._wifi.interface or self._wifi.frequencies or not any(_ADAPTERS.glob("hci*")):
                raise CsilocError(f"no radio can scan, and log names no recording. {error}") from error
            self._host.warn(f"listening to Bluetooth, since Wi-Fi cannot scan. {error}")
            yield from BleRadio(self._ble, self._host).batches(stop)


def any_csi(parameters: CsiParameters, host: Host) -> Radio:
    """By the parameter that is set. A network port is opened only when it is asked for by name."""
    if bool(parameters.path) == bool(parameters.device):
        raise CsilocError("set one of log (a recording), path (a growing file) and device (an ESP32), or source to udp")
    return FileCsi(parameters, host) if parameters.path else SerialCsi(parameters, host)
