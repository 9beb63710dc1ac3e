"""`range_ingest`: round-trip ranges, live or from a log, onto their topic."""

from __future__ import annotations

from functools import partial

from csiloc_ros.measurements import Range
from csiloc_ros.nodes.support.ingesting.ingest import Ingest, Sources
from csiloc_ros.radios.ftm import FtmParameters, FtmRadio
from csiloc_ros.radios.radio import Host


class RangeIngest(Ingest):
    kind = Range

    def sources(self, host: Host) -> Sources:
        return dict.fromkeys(("auto", "ftm"), partial(FtmRadio, self.declare(FtmParameters), host))
