"""Logs of measurements. The kind of a file is recognised from its content."""

from __future__ import annotations

import warnings
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np

from csiloc_ros.errors import FileError, InputWarning, StrayFileError
from csiloc_ros.formats.bags import BagOptions, read_bag
from csiloc_ros.formats.captures import read_capture
from csiloc_ros.formats.captures.beacons import read_beacons
from csiloc_ros.formats.csi_arrays import arrays_from, packets_from, read_csi_arrays, write_csi_arrays
from csiloc_ros.formats.files import PathLike
from csiloc_ros.formats.folders import files_in, read_each
from csiloc_ros.formats.inertial import joined, rates_in
from csiloc_ros.formats.laser_arrays import read_laser, write_laser
from csiloc_ros.formats.limits import LATEST_STAMP, stray_stamps
from csiloc_ros.formats.phones import sensor_logger
from csiloc_ros.formats.phones.logs import read_phone_drive
from csiloc_ros.formats.recognition import FileKind, content_of, kind_of
from csiloc_ros.formats.skipping import warn_skipped
from csiloc_ros.formats.tables.columns import Table
from csiloc_ros.formats.tables.lines import records_by_kind
from csiloc_ros.formats.tables.naming import listed
from csiloc_ros.formats.tables.readings import csi_columns
from csiloc_ros.formats.tables.records import INERTIAL, layout_of
from csiloc_ros.formats.tables.table import parse_table, read_table, write_table
from csiloc_ros.formats.tables.targets import by_target, only_target, require_target, with_target
from csiloc_ros.formats.tables.wide import is_wide
from csiloc_ros.formats.text import read_utf8
from csiloc_ros.formats.tools import dwm1001
from csiloc_ros.formats.tools.ftm import read_ftm_output
from csiloc_ros.formats.tools.scans import read_iw_scan
from csiloc_ros.kinds import KINDS, kind_for, time_order
from csiloc_ros.measurements import RADIO, CsiPacket, Imu, LaserScan, MagneticField, Measurement, Pressure


def read_logs(paths: Iterable[PathLike], bag: BagOptions | None = None, chip: str = "") -> list[Measurement]:
    """Every measurement of every file, bag or folder, in time order; the order of the files makes no difference."""
    paths = list(paths)
    return only_target(", ".join(map(str, paths)), read_targets(paths, bag, chip))


def read_targets(
    paths: Iterable[PathLike], bag: BagOptions | None = None, chip: str = ""
) -> dict[str, list[Measurement]]:
    """As `read_logs`, for each target that the logs name, or else for the one called ""."""
    paths = list(paths)
    files = [file for file in files_in(paths) if file in paths or not is_marks(file)]
    exports = defaultdict(list)
    for file in filter(sensor_logger.is_part, files):
        exports[Path(file).parent].append(file)
    others = [file for file in files if file not in exports.get(Path(file).parent, ())]
    logs = read_each([*exports, *others], paths, partial(_read_targets, exports, bag or BagOptions(), chip))
    named = sorted({target for parts in logs.values() for target in parts} - {""})
    if not named and not all(logs.values()):
        require_target(", ".join(map(str, paths)), {})
    if len(named) > 1 and (nameless := [path for path, parts in logs.items() if parts.get("")]):
        problem = f"does not say which of the targets {listed(named, 10)} it is of"
        raise FileError(nameless[0], f"{problem}; give it a column target, or pick one with --target")
    targets = {}
    for target in named or [""]:
        devices: dict[Path, dict[PathLike, Sequence]] = defaultdict(dict)
        for path, parts in logs.items():
            devices[Path(path).parent][path] = parts.get(target) or parts.get("", [])
        own = {str(path): log for device in devices.values() for path, log in joined(device).items() if log}
        _check_clocks(own)
        targets[target] = in_time_order(measurement for path in sorted(own) for measurement in own[path])
    return targets


def in_time_order(measurements: Iterable[Measurement]) -> list[Measurement]:
    return sorted(measurements, key=time_order())


def is_marks(path: PathLike) -> bool:
    """Only its name tells a drive's marks from odometry."""
    return Path(path).name.lower().startswith("marks") and not Path(path).is_dir()


def _read_targets(
    exports: Mapping[Path, list[PathLike]], bag: BagOptions, chip: str, path: PathLike
) -> Mapping[str, Sequence[Measurement]]:
    if path in exports:
        return {"": sensor_logger.read_motion(exports[Path(path)])}
    if (kind := kind_of(path)) is FileKind.TABLE:
        return _targets_in(read_table(path))
    return {"": _without_strays(path, _read_log(path, kind, bag, chip))}


def _without_strays(path: PathLike, log: Sequence[Measurement]) -> Sequence[Measurement]:
    strays = stray_stamps(t := np.array([each.t for each in log])) | ~(abs(t) <= LATEST_STAMP)
    if strays.sum() > max(len(log) // 20, len(log) > 2):
        raise FileError(path, f"the stamp {t[strays][0]} is far from the others, and a log may span a year at most")
    warn_skipped(path, {"with a stray stamp": strays.sum()}, "measurement")
    return list(compress(log, ~strays))


def _read_log(path: PathLike, kind: FileKind, bag: BagOptions, chip: str) -> Sequence[Measurement]:
    if kind is FileKind.BAG:
        return read_bag(path, bag)
    if kind is FileKind.CAPTURE:
        return read_capture(path, chip).packets()
    if kind is FileKind.ARRAYS:
        return packets_from(read_csi_arrays(path))
    if kind is FileKind.LASER:
        return read_laser(path)
    if kind is FileKind.IW_SCAN:
        return [read_iw_scan(path)]
    if kind is FileKind.IW_FTM:
        return read_ftm_output(path)
    if kind is FileKind.BEACONS:
        return read_beacons(path)
    if kind is FileKind.PHONE:
        return read_phone_drive(path).log
    if kind is FileKind.RECORDS:
        return _read_records(path)
    if kind is FileKind.DWM1001:
        return dwm1001.read_ranges(path)
    raise StrayFileError(path, f"is {kind.value}, not a log")


def _read_records(path: PathLike) -> list[Measurement]:
    """Where several kinds of record hold the same, such as calibrated and raw forces, one is taken."""
    logs: dict[str, tuple[PathLike, Sequence]] = {}
    unused = []
    for kind, data in sorted(records_by_kind(read_utf8(path)).items()):
        try:
            content = content_of(table := parse_table(f"{path} ({kind})", data))
        except StrayFileError:
            content = ""
        if content in logs or content not in ("rates", *(each.name for each in KINDS)) or is_wide(table):
            unused.append(kind)
        else:
            logs[content] = table.path, only_target(path, _targets_in(table))
    if unused:
        warnings.warn(f"{path}: has no use for the records {listed(unused, 10)}", InputWarning, stacklevel=2)
    return [each for log in joined(dict(logs.values())).values() for each in log]


def _table_log(record: type, table: Table) -> list[Measurement]:
    """An IMU, a magnetometer and a barometer may share a table with others, and fill only some of its rows."""
    log = list(table.sound_rows(layout_of(record).read))
    for other in (Imu, MagneticField, Pressure) if record in (Imu, MagneticField) or is_wide(table) else ():
        if other is not record and table.has(*(layout := layout_of(other)).columns):
            try:
                filled = table.where(table.text(layout.columns[-1]) != "")
                log += filled.sound_rows(layout.read) if len(filled) else []
            except FileError as error:
                warnings.warn(f"{error}; that sensor is left out", InputWarning, stacklevel=2)
    return log


def _targets_in(table: Table) -> Mapping[str, Sequence]:
    content = content_of(table)
    for kind in KINDS:
        if kind.name == content:
            parts = by_target(with_target(table) if kind.record in RADIO else table)
            return {target: _table_log(kind.record, part) for target, part in parts.items()}
    if content == "rates":
        return {target: part.sound_rows(rates_in) for target, part in by_target(table).items()}
    if not content and table.has("range"):
        raise table.lacking(f"has ranges, so it needs {'id' if table.has('t') else 't and id'}", StrayFileError)
    if content == "antenna":  # it lies among a drive's logs
        return {"": []}
    if content:
        raise StrayFileError(table.path, f"holds {content}, and is no log of measurements")
    needs = f"t,id,rssi or t,id,range or t,x,y,yaw or t,{','.join(INERTIAL)} (anchors need id,x,y)"
    raise table.lacking(f"is no log; it needs {needs}", StrayFileError)


def _check_clocks(logs: Mapping[str, Sequence[Measurement]]) -> None:
    spans: dict[type, list[tuple[float, float]]] = {}
    for log in logs.values():
        t = np.array([each.t for each in log])
        spans.setdefault(type(log[0]), []).append((t.min(), t.max()))
    if spans and max(map(np.min, spans.values())) > min(map(np.max, spans.values())) + 60:
        message = f"{', '.join(logs)} do not overlap in time; were they stamped by the same clock?"
        warnings.warn(message, InputWarning, stacklevel=3)


def write_log(path: PathLike, measurements: Sequence[Any], targets: Sequence[str] | None = None) -> None:
    """Measurements of one kind, as CSV, and the target of each. CSI goes into an .npz unless the name ends in .csv."""
    kinds = {type(measurement) for measurement in measurements}
    if len(kinds) != 1:
        raise FileError(path, f"a log holds one kind of measurement, not {len(kinds)}")
    if kinds == {CsiPacket}:
        write_csi(path, arrays_from(measurements) | ({"target": np.array(targets)} if targets else {}))
        return
    if kinds == {LaserScan}:
        if not str(path).lower().endswith(".npz"):
            raise FileError(path, "laser scans go into an .npz")
        write_laser(path, measurements)
        return
    layout = layout_of(kind_for(*kinds).record)
    whose = [{"target": each} for each in targets] if targets else [{}] * len(measurements)
    rows = [row | own for each, own in zip(measurements, whose, strict=True) for row in layout.rows(each)]
    names = max(rows, key=len, default=("t", "id", "rssi"))
    write_table(path, {name: [row.get(name, "" if name == "tag" else np.nan) for row in rows] for name in names})


def suffix_for(record: type, table: str = ".csv") -> str:
    """Of the file that suits this kind of measurement."""
    return ".npz" if record in (CsiPacket, LaserScan) else table


def write_csi(path: PathLike, arrays: dict[str, np.ndarray]) -> None:
    if str(path).lower().endswith((".csv", ".csv.gz")):
        write_table(path, csi_columns(arrays))
    elif len(set(arrays.get("target", ()))) > 1:
        raise FileError(path, "an .npz holds the CSI of one target; pick it with --target, or write a .csv")
    else:
        write_csi_arrays(path, arrays)
