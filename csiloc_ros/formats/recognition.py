"""What a file is, judged by its content."""

from __future__ import annotations

import re
from dataclasses import fields
from enum import Enum
from pathlib import Path

from csiloc_ros.errors import FileError, StrayFileError
from csiloc_ros.formats.bags.storage import is_bag
from csiloc_ros.formats.captures.beacons import has_beacons
from csiloc_ros.formats.captures.decoder import HEAD_SIZE, detect_format
from csiloc_ros.formats.captures.files import LARGEST_CAPTURE
from csiloc_ros.formats.files import PathLike, listing, pieces
from csiloc_ros.formats.foreign import refuse_foreign
from csiloc_ros.formats.phones.logs import is_phone_log
from csiloc_ros.formats.tables.columns import Table
from csiloc_ros.formats.tables.headers import key_of
from csiloc_ros.formats.tables.lines import declared_kinds
from csiloc_ros.formats.tables.readings import has_csi
from csiloc_ros.formats.tables.records import layout_of
from csiloc_ros.formats.tables.wide import is_wide, names_radios, range_columns
from csiloc_ros.formats.tools import dwm1001
from csiloc_ros.formats.tools.ftm import is_ftm_output
from csiloc_ros.formats.tools.scans import is_iw_scan
from csiloc_ros.kinds import KINDS

_NOT_LOGS = {
    "captures": {"x", "y", "file"},
    "estimates": {"t", "x", "y", "yaw", "var_x"},
    "anchors": {"id", "x", "y"},
    "truth": {"t", "x", "y"},
    "antenna": {"antenna_x", "antenna_y"},
}
_TELLING = (
    "ranges",
    "bearings",
    "rssi",
    "captures",
    "estimates",
    "imu",
    "body",
    "satellites",
)  # whatever else the table has
SURVEYS = ("rssi", "ranges", "bearings", "csi", "captures")  # the contents that may come with places
_KNOWN = "a CSV table, a CSI capture (Intel 5300, Atheros, Nexmon, ESP32, FeitCSI), an .npz, a bag, a map or a site"


class FileKind(Enum):
    TABLE = "a table"
    CAPTURE = "a CSI capture"
    ARRAYS = "CSI arrays"
    LASER = "laser scans"
    BAG = "a bag"
    FOLDER = "a folder"
    SITE = "a site"
    MAP = "a map"
    IW_SCAN = "the output of iw scan"
    IW_FTM = "the output of iw's FTM requests"
    BEACONS = "a capture of beacons"
    RECORDS = "a log of several kinds of record"
    PHONE = "a phone's log"
    DWM1001 = "the output of a DWM1001"


def kind_of(path: PathLike) -> FileKind:
    try:
        if Path(path).is_fifo() or Path(path).is_char_device():
            raise FileError(path, "is a pipe or a device; save its content to a file first")
        if not Path(path).is_dir():
            refuse_foreign(path, next(pieces(path, LARGEST_CAPTURE, HEAD_SIZE), b""))
        if is_bag(path):
            return FileKind.BAG
        if Path(path).is_dir():
            return FileKind.FOLDER
    except OSError as error:
        raise FileError(path, f"cannot be read: {error.strerror or error}") from error
    head = next(pieces(path, LARGEST_CAPTURE, HEAD_SIZE), b"")
    if head.startswith((b"PK\3\4", b"PK\5\6")):
        return _kind_of_zip(path)
    if has_beacons(head):
        return FileKind.BEACONS
    if is_iw_scan(head):
        return FileKind.IW_SCAN
    if is_ftm_output(head):
        return FileKind.IW_FTM
    if is_phone_log(path):
        return FileKind.PHONE
    if dwm1001.is_output(head):
        return FileKind.DWM1001
    if declared_kinds(head):
        return FileKind.RECORDS
    if detect_format(head):
        return FileKind.CAPTURE
    is_garbled = len(re.findall(rb"[\1-\10]", head)) > len(head) / 200  # a serial line garbles a byte now and then
    if is_garbled or re.search(rb"[\0-\10]", head[:256].rstrip(b"\0") or head):
        raise StrayFileError(path, f"is in no format that csiloc reads: {_KNOWN}")
    return (
        FileKind.MAP
        if re.search(rb"\bresolution\W? *:", head) and re.search(rb"\bimage\W? *:", head)
        else FileKind.TABLE
    )


def _kind_of_zip(path: PathLike) -> FileKind:
    names = [each.name for each in listing(path)]
    if "csiloc.json" in names:
        return FileKind.SITE
    if "ranges.npy" in names:
        return FileKind.LASER
    if any(name.endswith(".npy") for name in names):
        return FileKind.ARRAYS
    if "[Content_Types].xml" in names or "mimetype" in names:
        raise StrayFileError(path, "is a spreadsheet or another office document; save it as CSV")
    return FileKind.FOLDER


def content_of(table: Table) -> str:
    """The name of a kind of measurement or of another table, or empty. What needs more of the same columns wins."""
    if has_csi(table):
        return "csi"
    needs = {kind.name: set(layout_of(kind.record).columns) for kind in KINDS} | _NOT_LOGS
    fitting = {name: needs[name] for name in (*_TELLING, *needs) if table.has(*needs[name])}
    content = next((name for name, own in fitting.items() if not any(own < other for other in fitting.values())), "")
    if (content == "imu" and names_radios(table)) or (content == "satellites" and is_wide(table)):
        return "rssi"
    if content in _TELLING:
        return content
    if not content and table.has("t", "gx", "gy", "gz"):
        return "rates"
    if content == "anchors" and table.has("t"):
        return ""
    own = [key_of(field.name) for kind in KINDS if kind.name == content for field in fields(kind.record)]
    return "ranges" if range_columns(table) else "rssi" if is_wide(table, besides=own) else content


def is_survey(table: Table) -> bool:
    return table.has("x", "y") and content_of(table) in SURVEYS
