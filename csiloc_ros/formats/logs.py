"""Logs of measurements. The kind of a file is recognised from its content."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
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
from csiloc_ros.formats.kinds import INERTIAL, Kind, content_of, kind_of
from csiloc_ros.formats.limits import find_stray_stamp
from csiloc_ros.formats.phones.logs import read_phone_drive
from csiloc_ros.formats.tables.columns import Table
from csiloc_ros.formats.tables.readings import (
    csi_columns,
    has_levels_too,
    read_csi_columns,
    read_levels,
    read_ranges,
    scan_stamps,
)
from csiloc_ros.formats.tables.table import read_table, write_table
from csiloc_ros.formats.tables.wide import is_wide
from csiloc_ros.formats.tools import dwm1001
from csiloc_ros.formats.tools.ftm import read_ftm_output
from csiloc_ros.formats.tools.scans import read_iw_scan
from csiloc_ros.measurements import (
    BodyState,
    CsiPacket,
    Imu,
    Measurement,
    Odometry,
    Pressure,
    Range,
    SatelliteFix,
    Scan,
)

NAMES: dict[type, str] = {Odometry: "odom", Imu: "imu", Scan: "rssi", CsiPacket: "csi", Range: "ranges"}
NAMES |= {Pressure: "pressure", BodyState: "body", SatelliteFix: "satellites"}
_RANKS = {kind: rank for rank, kind in enumerate(NAMES)}  # at one instant, motion comes first
_QUATERNION = ("qx", "qy", "qz", "qw")


def read_logs(paths: Iterable[PathLike], bag: BagOptions | None = None, chip: str = "") -> list[Measurement]:
    """Every measurement of every file, bag or folder, in time order; the order of the files makes no difference."""
    paths = list(paths)
    files = [file for file in files_in(paths) if file in paths or not is_marks(file)]
    logs = {str(path): _read_log(path, bag or BagOptions(), chip) for path in files}
    _check_clocks({path: log for path, log in logs.items() if log})
    return in_time_order(measurement for path in sorted(logs) for measurement in logs[path])


def in_time_order(measurements: Iterable[Measurement]) -> list[Measurement]:
    return sorted(measurements, key=lambda each: (each.t, _RANKS[type(each)]))


def is_marks(path: PathLike) -> bool:
    """Only its name tells a drive's marks from odometry."""
    return Path(path).name.lower().startswith("marks") and Path(path).is_file()


def files_in(paths: Iterable[PathLike]) -> list[PathLike]:
    """A folder that is no bag stands for the files in it, and a bag's metadata.yaml for the bag."""
    files: list[PathLike] = []
    for path in paths:
        found = sorted(Path(path).glob("[!.]*")) if Path(path).is_dir() and kind_of(path) is Kind.FOLDER else [path]
        if not found:
            raise FileError(path, "is an empty folder")
        files += [Path(each).parent if Path(each).name == "metadata.yaml" else each for each in found]
    bags = {Path(each) for each in files if Path(each).is_dir()}
    return [each for each in files if Path(each).is_dir() or Path(each).parent not in bags or not is_bag(each)]


def _read_log(path: PathLike, bag: BagOptions, chip: str) -> Sequence[Measurement]:
    kind = kind_of(path)
    if kind is Kind.BAG:
        return read_bag(path, bag)
    if kind is Kind.CAPTURE:
        return read_capture(path, chip).packets()
    if kind is Kind.ARRAYS:
        return packets_from(read_csi_arrays(path))
    if kind is Kind.IW_SCAN:
        return [read_iw_scan(path)]
    if kind is Kind.IW_FTM:
        return read_ftm_output(path)
    if kind is Kind.BEACONS:
        return read_beacons(path)
    if kind is Kind.PHONE:
        return read_phone_drive(path).log
    if kind is Kind.DWM1001:
        return dwm1001.read_ranges(path)
    if kind is not Kind.TABLE:
        raise FileError(path, f"is {kind.value}, not a log")
    return measurements_in(read_table(path))


def measurements_in(table: Table) -> Sequence[Measurement]:
    content = content_of(table)
    if content in _READERS:
        return _READERS[content](table)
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


def _stamps(table: Table) -> np.ndarray:
    t = scan_stamps(table)
    if stray := find_stray_stamp(t):
        table.refuse("t", np.arange(len(t)) == stray.row, stray.problem)
    return t


def _scans(table: Table) -> list[Scan]:
    """Rows with one stamp are a scan; in a wide table each row is one, numbered if there are no stamps."""
    wide = is_wide(table)
    t = _stamps(table)
    rows, ids, rssi = read_levels(table)
    order = np.argsort(t[rows], kind="stable")
    rows, names, rssi = rows[order], ids[order].tolist(), rssi[order]
    starts, age = np.flatnonzero(np.diff(rows if wide else t[rows], prepend=-np.inf)), table.numbers("age", 0.0)[rows]
    spans = zip(t[rows[starts]].tolist(), map(slice, starts, [*starts[1:], None]), strict=True)
    return [Scan(stamp, tuple(names[span]), rssi[span], age[span]) for stamp, span in spans]


def _ranges(table: Table) -> list[Range]:
    rows, ids, ranges = read_ranges(table)
    columns = _stamps(table)[rows], ids, ranges, table.ids("reference")[rows], table.text("tag")[rows]
    return list(map(Range, *(column.tolist() for column in columns)))


def _odometry(table: Table) -> list[Odometry]:
    return [Odometry(*row) for row in np.c_[_stamps(table), table.places(), table.numbers("yaw")].tolist()]


def _imu(table: Table) -> list[Imu]:
    if any(map(table.has, _QUATERNION)):
        table.require(*_QUATERNION)
    quaternions = np.stack([table.numbers(name, np.nan) for name in _QUATERNION], axis=-1)
    oriented = (abs(quaternions).sum(axis=1) > 0).tolist()
    if any(map(table.has, INERTIAL[3:])):
        table.require(*INERTIAL)
    rates = [table.numbers(name) if table.has(name) else np.zeros(len(table)) for name in INERTIAL[3:]]
    rows = map(tuple, np.c_[_stamps(table), table.points(*INERTIAL[:3]), np.transpose(rates), quaternions].tolist())
    return [
        Imu(row[0], row[1:4], row[4:7], row[7:] if known else None) for row, known in zip(rows, oriented, strict=True)
    ]


def _pressures(table: Table) -> list[Pressure]:
    pascals = table.numbers("pressure")
    pascals *= 100 if 300 < np.median(pascals) < 1200 else 1
    table.refuse("pressure", abs(pascals - 75_000) > 45_000, "is no air pressure; give it in Pa or hPa")
    return list(map(Pressure, _stamps(table).tolist(), pascals.tolist()))


def _body_states(table: Table) -> list[BodyState]:
    others = [tuple(each.split()) for each in table.text("alternatives").tolist()]
    x, y = (table.numbers(axis, np.nan).tolist() for axis in "xy")
    return list(map(BodyState, _stamps(table).tolist(), table.text("activity").tolist(), others, x, y))


def _satellite_fixes(table: Table) -> list[SatelliteFix]:
    longitude, latitude = table.points("x", "y").T.tolist()
    return list(map(SatelliteFix, _stamps(table).tolist(), latitude, longitude, table.numbers("sigma").tolist()))


_READERS: dict[str, Callable[[Table], Sequence[Measurement]]] = {
    "csi": lambda table: packets_from(read_csi_columns(table)),
    "ranges": lambda table: [*(_scans(table) if has_levels_too(table) else ()), *_ranges(table)],
    "rssi": _scans,
    "odom": _odometry,
    "imu": _imu,
    "pressure": _pressures,
    "body": _body_states,
    "satellites": _satellite_fixes,
}


def write_log(path: PathLike, measurements: Sequence[Any]) -> None:
    """Measurements of one kind, as CSV. CSI goes into an .npz unless the name ends in .csv or .csv.gz."""
    kinds = {type(measurement) for measurement in measurements}
    if len(kinds) != 1:
        raise FileError(path, f"a log holds one kind of measurement, not {len(kinds)}")
    if kinds == {CsiPacket}:
        write_csi(path, arrays_from(measurements))
        return
    rows = [row for measurement in measurements for row in _rows(measurement)]
    names = max(rows, key=len, default=("t", "id", "rssi"))
    write_table(path, {name: [row.get(name, "" if name == "tag" else np.nan) for row in rows] for name in names})


def write_csi(path: PathLike, arrays: dict[str, np.ndarray]) -> None:
    if str(path).lower().endswith((".csv", ".csv.gz")):
        write_table(path, csi_columns(arrays))
    else:
        write_csi_arrays(path, arrays)


def _rows(measurement: Measurement) -> list[dict[str, Any]]:
    if isinstance(measurement, Scan):
        entries = zip(measurement.ids, measurement.rssi, measurement.age, strict=True)
        return [{"t": measurement.t, "id": name, "rssi": rssi, "age": age} for name, rssi, age in entries]
    if isinstance(measurement, BodyState):
        t, activity, others, x, y = vars(measurement).values()
        return [{"t": t, "activity": activity, "x": x, "y": y, "alternatives": " ".join(others)}]
    if isinstance(measurement, Imu):
        values = (*measurement.acceleration, *measurement.angular_velocity, *(measurement.orientation or ()))
        return [{"t": measurement.t, **dict(zip(INERTIAL + _QUATERNION, values, strict=False))}]
    return [{name: value for name, value in vars(measurement).items() if name != "tag" or value}]
