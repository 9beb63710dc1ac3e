"""What the ingest nodes share: a source's measurements onto their topic."""

from __future__ import annotations

import threading
from collections import Counter, deque
from collections.abc import Callable
from typing import ClassVar

from csiloc_ros.errors import CsilocError
from csiloc_ros.nodes.support.base import CsilocNode
from csiloc_ros.nodes.support.health import Report
from csiloc_ros.nodes.support.ingesting.sources import LogSource, Source
from csiloc_ros.nodes.support.parameters import IngestParameters, ReplayParameters
from csiloc_ros.nodes.support.stopping import Stop
from csiloc_ros.nodes.support.streams import MeasurementPublisher
from csiloc_ros.radios.radio import Host

_TIME_TO_END = 2.0  # s
_REPORTS_WARNED = 15  # for this many reports, /diagnostics shows a fault as a warning

Sources = dict[str, Callable[[], Source]]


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

    def sources(self, host: Host) -> Sources:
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

    def close(self) -> None:
        self._stop.requested = True
        self._reader.join(_TIME_TO_END)
        self.get_logger().info("in all: " + "; ".join(f"{n} {what}" for what, n in dict(self.counts).items()))
