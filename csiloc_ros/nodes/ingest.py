"""`rssi_ingest`, `csi_ingest` and `range_ingest`: a source's measurements onto their topic."""

from __future__ import annotations

import threading
from collections import Counter, deque
from collections.abc import Callable
from functools import partial
from typing import ClassVar

from csiloc_ros.errors import CsilocError
from csiloc_ros.measurements import CsiPacket, Range, Scan
from csiloc_ros.nodes.base import CsilocNode
from csiloc_ros.nodes.health import Report
from csiloc_ros.nodes.parameters import IngestParameters, ReplayParameters
from csiloc_ros.nodes.processes import Stop
from csiloc_ros.nodes.sources import LogSource, Source
from csiloc_ros.nodes.streams import MeasurementPublisher
from csiloc_ros.radios.auto import AnyRadio, any_csi
from csiloc_ros.radios.ble import BleParameters, BleRadio
from csiloc_ros.radios.csi import CsiParameters, FileCsi, SerialCsi, UdpCsi
from csiloc_ros.radios.ftm import FtmParameters, FtmRadio
from csiloc_ros.radios.radio import Host
from csiloc_ros.radios.scanners import SCANNERS, WifiParameters
from csiloc_ros.radios.wifi import WifiRadio

_TIME_TO_END = 2.0  # s
_REPORTS_WARNED = 15  # for this many reports, /diagnostics shows a fault as a warning

_Sources = dict[str, Callable[[], Source]]


class Ingest(CsilocNode):
    """`counts` holds "published", and the rest by reason, as in "skipped: damaged", "dropped: overload" and
    "failed: busy". The source's thread adds to it, so read a `dict(counts)`.
    """

    kind: ClassVar[type]

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.counts: Counter[str] = Counter(published=0)
        self._earlier: deque[Counter[str]] = deque([Counter()], _REPORTS_WARNED)
        self._options = self.declare(IngestParameters)
        self._output = MeasurementPublisher(self, [self.kind], self._options.frame_id)
        host = Host(self.now, self.get_logger().info, self.get_logger().warning, self.counts)
        sources = {"log": self._open_log, **self.sources(host)}
        chosen = "log" if self._options.source == "auto" and self._options.log else self._options.source
        if chosen not in sources:
            raise CsilocError(f"source must be one of {', '.join(sources)}, not {chosen!r}")
        self._stop = Stop()
        self._reader = threading.Thread(target=self._forward, args=[sources[chosen]()], daemon=True)
        self._reader.start()

    def sources(self, host: Host) -> _Sources:
        """Declares the live sources' parameters, and says how to open each. One of them is `auto`."""
        raise NotImplementedError

    def _open_log(self) -> Source:
        return LogSource(self._options.log, self.kind, self.declare(ReplayParameters), self._output.count_subscribers)

    def diagnose(self, report: Report) -> None:
        self._earlier.append(counts := Counter(dict(self.counts)))
        report.warnings += [what for what in counts - self._earlier[0] if what.startswith(("failed", "dropped"))]

    def _forward(self, source: Source) -> None:
        try:
            for batch in source.batches(self._stop):
                self._output.publish(batch)
                self.counts["published"] += len(batch)
        except Exception as error:
            self.failure = error
            return
        if not self._stop.requested:
            self.get_logger().info("the log has ended")

    def destroy_node(self) -> None:
        self._stop.requested = True
        self._reader.join(_TIME_TO_END)
        self.get_logger().info("in all: " + "; ".join(f"{n} {what}" for what, n in dict(self.counts).items()))
        super().destroy_node()


class RssiIngest(Ingest):
    kind = Scan

    def sources(self, host: Host) -> _Sources:
        wifi, ble = self.declare(WifiParameters), self.declare(BleParameters)
        by_tool = {tool: partial(WifiRadio, wifi, host, [tool]) for tool in SCANNERS}
        return {"auto": partial(AnyRadio, wifi, ble, host), **by_tool, "ble": partial(BleRadio, ble, host)}


class CsiIngest(Ingest):
    kind = CsiPacket

    def sources(self, host: Host) -> _Sources:
        given = self.declare(CsiParameters), host
        return {
            "auto": partial(any_csi, *given),
            "file": partial(FileCsi, *given),
            "serial": partial(SerialCsi, *given),
            "udp": partial(UdpCsi, *given),
        }


class RangeIngest(Ingest):
    kind = Range

    def sources(self, host: Host) -> _Sources:
        return dict.fromkeys(("auto", "ftm"), partial(FtmRadio, self.declare(FtmParameters), host))
