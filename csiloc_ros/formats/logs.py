"""Logs of measurements. The kind of a file is recognised from its content."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from csiloc_ros.errors import FileError, InputWarning
from csiloc_ros.formats.bags import BagOptions, read_bag
from csiloc_ros.formats.bags.storage import is_bag
from csiloc_ros.formats.captures import read_capture
from csiloc_ros.formats.captures.beacons import read_beacons
from csiloc_ros.formats.csi_arrays import arrays_from, packets_from, read_csi_arrays, write_csi_arrays
from csiloc_ros.formats.files import PathLike
from csiloc_ros.formats.limits import find_stray_stamp
from csiloc_ros.formats.phones.logs import read_phone_drive
from csiloc_ros.formats.recognition import FileKind, content_of, kind_of
from csiloc_ros.formats.tables.columns import Table
from csiloc_ros.formats.tables.readings import csi_columns
from csiloc_ros.formats.tables.records import INERTIAL, layout_of
from csiloc_ros.formats.tables.table import read_table, write_table
from csiloc_ros.formats.tools import dwm1001
from csiloc_ros.formats.tools.ftm import read_ftm_output
from csiloc_ros.formats.tools.scans import read_iw_scan
from csiloc_ros.kinds import KINDS, kind_for, time_order
from csiloc_ros.measurements import CsiPacket, Measurement


def read_logs(paths: Iterable[PathLike], bag: BagOptions | None = None, chip: str = "") -> list[Measurement]:
    """Every measurement of every file, bag or folder, in time order; the order of the files makes no difference."""
    paths = list(paths)
    files = [file for file in files_in(paths) if file in paths or not is_marks(file)]
    logs = {str(path): _read_log(path, bag or BagOptions(), chip) for path in files}
    _check_clocks({path: log for path, log in logs.items() if log})
    return in_time_order(measurement for path in sorted(logs) for measurement in logs[path])


def in_time_order(measurements: Iterable[Measurement]) -> list[Measurement]:
    return sorted(measurements, key=time_order())


def is_marks(path: PathLike) -> bool:
    """Only its name tells a drive's marks from odometry."""
    return Path(path).name.lower().startswith("marks") and Path(path).is_file()


def files_in(paths: Iterable[PathLike]) -> list[PathLike]:
    """A folder that is no bag stands for the files in it, and a bag's metadata.yaml for the bag."""
    files: list[PathLike] = []
    for path in paths:
        found = sorted(Path(path).glob("[!.]*")) if Path(path).is_dir() and kind_of(path) is FileKind.FOLDER else [path]
        if not found:
            raise FileError(path, "is an empty folder")
        files += [Path(each).parent if Path(each).name == "metadata.yaml" else each for each in found]
    bags = {Path(each) for each in files if Path(each).is_dir()}
    return [each for each in files if Path(each).is_dir() or Path(each).parent not in bags or not is_bag(each)]


def _read_log(path: PathLike, bag: BagOptions, chip: str) -> Sequence[Measurement]:
    kind = kind_of(path)
    if kind is FileKind.BAG:
        return read_bag(path, bag)
    if kind is FileKind.CAPTURE:
        return read_capture(path, chip).packets()
    if kind is FileKind.ARRAYS:
        return packets_from(read_csi_arrays(path))
    if kind is FileKind.IW_SCAN:
        return [read_iw_scan(path)]
    if kind is FileKind.IW_FTM:
        return read_ftm_output(path)
    if kind is FileKind.BEACONS:
        return read_beacons(path)
    if kind is FileKind.PHONE:
        return read_phone_drive(path).log
    if kind is FileKind.DWM1001:
        return dwm1001.read_ranges(path)
    if kind is not FileKind.TABLE:
        raise FileError(path, f"is {kind.value}, not a log")
    return measurements_in(read_table(path))


def measurements_in(table: Table) -> Sequence[Measurement]:
    content = content_of(table)
    for kind in KINDS:
        if kind.name == content:
            return layout_of(kind.record).read(table)
    if content == "antenna":  # it lies among a drive's logs
        return []
    if content:
        raise FileError(table.path, f"holds {content}, and is no log of measurements")
    raise table.lacking(
        f"is no log; it needs t,id,rssi or t,id,range or t,x,y,yaw or t,{','.join(INERTIAL)} (anchors need id,x,y)"
    )


def _check_clocks(logs: Mapping[str, Sequence[Measurement]]) -> None:
    spans: dict[type, list[tuple[float, float]]] = {}
    for path, log in logs.items():
        t = np.array([each.t for each in log])
        if stray := find_stray_stamp(t):
            raise FileError(path, f"the stamp {t[stray.row]} {stray.problem}")
        spans.setdefault(type(log[0]), []).append((t.min(), t.max()))
    if spans and max(map(np.min, spans.values())) > min(map(np.max, spans.values())) + 60:
        message = f"{', '.join(logs)} do not overlap in time; were they stamped by the same clock?"
        warnings.warn(message, InputWarning, stacklevel=3)


def write_log(path: PathLike, measurements: Sequence[Any]) -> None:
    """Measurements of one kind, as CSV. CSI goes into an .npz unless the name ends in .csv or .csv.gz."""
    kinds = {type(measurement) for measurement in measurements}
    if len(kinds) != 1:
        raise FileError(path, f"a log holds one kind of measurement, not {len(kinds)}")
    if kinds == {CsiPacket}:
        write_csi(path, arrays_from(measurements))
        return
    layout = layout_of(kind_for(*kinds).record)
    rows = [row for measurement in measurements for row in layout.rows(measurement)]
    names = max(rows, key=len, default=("t", "id", "rssi"))
    write_table(path, {name: [row.get(name, "" if name == "tag" else np.nan) for row in rows] for name in names})


def suffix_for(record: type, table: str = ".csv") -> str:
    """Of the file that suits this kind of measurement."""
    return ".npz" if record is CsiPacket else table


def write_csi(path: PathLike, arrays: dict[str, np.ndarray]) -> None:
    if str(path).lower().endswith((".csv", ".csv.gz")):
        write_table(path, csi_columns(arrays))
    else:
        write_csi_arrays(path, arrays)
