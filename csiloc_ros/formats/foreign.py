"""Formats that are not read. Each is refused by its name, with the way out, before it can be taken for another."""

from __future__ import annotations

import re

from csiloc_ros.errors import StrayFileError
from csiloc_ros.formats.files import PathLike
from csiloc_ros.formats.tables import naming

_PCAP = "it keeps one level for each network; give the pcap of the same capture, which has every beacon"
_AS_TABLE = "write it as a table t,id,rssi"
_WIGLE = "t=FirstSeen,id=MAC,longitude=CurrentLongitude,latitude=CurrentLatitude"
_SIGNATURES = (  # what it begins with or holds, its name, and the way out
    (rb"\A#ROSBAG V", "a ROS 1 bag", "make a ROS 2 bag of it with rosbags-convert"),
    (rb"\A\xd0\xcf\x11\xe0", "an office document", "save it as CSV"),
    (rb"\A(\x89PNG|P5\n)", "an image", "give the map's YAML file"),
    (
        rb"(?s)\A.{4}\x15\x03\x15\x20",
        "a PicoScenes capture",
        "export it with that tool's parser to an .npz of CSI arrays",
    ),
    (rb"(?s)\ASQLite f.*CREATE TABLE KISMET", "Kismet's database", "make a pcap of it with kismetdb_to_pcap"),
    (rb"\A\s*BSSID, First time seen,", "airodump-ng's CSV", _PCAP),
    (rb"\ANetwork;NetType;|<detection-run kismet", "Kismet's summary", _PCAP),
    (rb"\AWigleWifi-", "WiGLE's CSV", f"read it with --columns {_WIGLE}"),
    (
        rb"\Atime,seconds_elapsed,[xyz],",
        "one sensor's file from Sensor Logger",
        "give the whole export, or read its TotalAcceleration.csv with --columns ax=x,ay=y,az=z",
    ),
    (rb'\A\s*\{"t":\d+,"f":', "find3's JSON", f"{_AS_TABLE},room, for instance with jq"),
    (rb'\A\s*(\[\s*)?\{\s*"|\A\S+/\S+ \{"', "JSON", f"{_AS_TABLE}, for instance with jq"),
    (rb"\A\s+SSID BSSID\s+RSSI CHANNEL", "the output of macOS's airport", _AS_TABLE),
    (rb"(?m)^ +BSSID 1 +: [0-9a-f]{2}:", "the output of netsh", f"{_AS_TABLE}, with dBm = percent / 2 - 100"),
)


def refuse_foreign(path: PathLike, head: bytes) -> None:
    for signature, name, way_out in _SIGNATURES:
        if re.search(signature, head) and not ("--columns" in way_out and naming.current().rules):
            raise StrayFileError(path, f"is {name}; {way_out}")
