"""`range_ingest`: ranges by Wi-Fi or UWB, live or from a log, onto their topic."""

from __future__ import annotations

from functools import partial

from csiloc_ros.measurements import Range
from csiloc_ros.nodes.support.ingesting.ingest import Ingest, Sources
from csiloc_ros.nodes.support.ingesting.range_topics import TopicSource
from csiloc_ros.nodes.support.parameters import RangeTopicParameters
from csiloc_ros.radios.dwm1001 import Dwm1001Parameters, Dwm1001Radio
from csiloc_ros.radios.ftm import FtmParameters, FtmRadio
from csiloc_ros.radios.radio import Host


class RangeIngest(Ingest):
    kind = Range

    def sources(self, host: Host) -> Sources:
        serial, topics = self.declare(Dwm1001Parameters), self.declare(RangeTopicParameters).topics
        sources: Sources = {
            "ftm": partial(FtmRadio, self.declare(FtmParameters), host),
            "dwm1001": partial(Dwm1001Radio, serial, host),
            "topics": partial(TopicSource, self, topics, host),
        }
        return {"auto": sources["topics" if topics else "dwm1001" if serial.device else "ftm"], **sources}
