"""`rssi_ingest` and `csi_ingest`: a source's measurements onto their topic."""

from __future__ import annotations

import threading
from collections.abc import Callable
from typing import ClassVar

from csiloc_ros.errors import CsilocError
from csiloc_ros.measurements import CsiPacket, Scan
from csiloc_ros.nodes.base import CsilocNode
from csiloc_ros.nodes.parameters import IngestParameters, ReplayParameters
from csiloc_ros.nodes.processes import Stop
from csiloc_ros.nodes.sources import LogSource, Source
from csiloc_ros.nodes.streams import MeasurementPublisher

_TIME_TO_END = 2.0  # s


class Ingest(CsilocNode):
    kind: ClassVar[type]

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self._options = self.declare(IngestParameters)
        self._output = MeasurementPublisher(self, [self.kind], self._options.frame_id)
        sources = self.sources()
        if self._options.source not in sources:
            raise CsilocError(f"source must be one of {', '.join(sources)}, not {self._options.source!r}")
        self._stop = Stop()
        self._reader = threading.Thread(target=self._forward, args=[sources[self._options.source]()], daemon=True)
        self._reader.start()

    def sources(self) -> dict[str, Callable[[], Source]]:
        """How to open each value of `source`. A source declares its own parameters when it is chosen."""
        return {"log": self._open_log}

    def _open_log(self) -> Source:
        return LogSource(self._options.log, self.kind, self.declare(ReplayParameters), self._output.count_subscribers)

    def _forward(self, source: Source) -> None:
        try:
            for batch in source.batches(self._stop):
                self._output.publish(batch)
        except Exception as error:
            self.failure = error
            return
        if not self._stop.requested:
            self.get_logger().info(f"the {self._options.source} has ended")

    def destroy_node(self) -> None:
        self._stop.requested = True
        self._reader.join(_TIME_TO_END)
        super().destroy_node()


class RssiIngest(Ingest):
    kind = Scan


class CsiIngest(Ingest):
    kind = CsiPacket
