"""`rssi_ingest`: Wi-Fi scans or Bluetooth advertisements, live or from a log, onto their topic."""

from __future__ import annotations

from functools import partial

from csiloc_ros.measurements import Scan
from csiloc_ros.nodes.support.ingesting.ingest import Ingest, Sources
from csiloc_ros.radios.auto import AnyRadio
from csiloc_ros.radios.ble import BleParameters, BleRadio
from csiloc_ros.radios.monitor import MonitorParameters, MonitorRadio
from csiloc_ros.radios.radio import Host
from csiloc_ros.radios.scanners import SCANNERS, WifiParameters
from csiloc_ros.radios.wifi import WifiRadio


class RssiIngest(Ingest):
    kind = Scan

    def sources(self, host: Host) -> Sources:
        wifi, ble = self.declare(WifiParameters), self.declare(BleParameters)
        by_tool = {tool: partial(WifiRadio, wifi, host, [tool]) for tool in SCANNERS}
        monitor = partial(MonitorRadio, listening := self.declare(MonitorParameters), host)
        others: Sources = {"ble": partial(BleRadio, ble, host), "monitor": monitor}
        return {"auto": monitor if listening.path else partial(AnyRadio, wifi, ble, host), **by_tool, **others}
