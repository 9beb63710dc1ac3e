"""`csi_ingest`: CSI packets, live or from a log, onto their topic."""

from __future__ import annotations

from functools import partial

from csiloc_ros.measurements import CsiPacket
from csiloc_ros.nodes.support.ingesting.ingest import Ingest, Sources
from csiloc_ros.radios.auto import any_csi
from csiloc_ros.radios.csi import CsiParameters, FileCsi, SerialCsi, UdpCsi
from csiloc_ros.radios.radio import Host


class CsiIngest(Ingest):
    kind = CsiPacket

    def sources(self, host: Host) -> Sources:
        given = self.declare(CsiParameters), host
        return {
            "auto": partial(any_csi, *given),
            "file": partial(FileCsi, *given),
            "serial": partial(SerialCsi, *given),
            "udp": partial(UdpCsi, *given),
        }
