"""`bearing_ingest`: angles of arrival, live or from a log, onto their topic."""

from __future__ import annotations

from functools import partial

from csiloc_ros.measurements import Bearing
from csiloc_ros.nodes.support.ingesting.ingest import Ingest, Sources
from csiloc_ros.radios.radio import Host
from csiloc_ros.radios.ublox import UbloxParameters, UbloxRadio


class BearingIngest(Ingest):
    kind = Bearing

    def sources(self, host: Host) -> Sources:
        ublox = partial(UbloxRadio, self.declare(UbloxParameters), host)
        return {"auto": ublox, "ublox": ublox}
