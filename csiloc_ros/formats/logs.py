"""Logs of measurements. The kind of a file is recognised from its content."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from csiloc_ros.errors import FileError
from csiloc_ros.formats.csi_arrays import arrays_from, is_npz, packets_from, read_csi_arrays, write_csi_arrays
from csiloc_ros.formats.files import PathLike
from csiloc_ros.formats.tables import Table, read_table, write_table
from csiloc_ros.measurements import CsiPacket, Imu, Measurement, Odometry, Range, Scan

_INERTIAL = ("ax", "ay", "az", "gx", "gy", "gz")
_QUATERNION = ("qx", "qy", "qz", "qw")


def read_logs(paths: Iterable[PathLike]) -> list[Measurement]:
    """Every measurement of every file, in time order; the order of the files makes no difference."""
    measurements = [measurement for path in paths for measurement in _read_log(path)]
    return sorted(measurements, key=lambda each: (each.t, _MOTION_FIRST.index(type(each))))


def _read_log(path: PathLike) -> Sequence[Measurement]:
    if is_npz(path):
        return packets_from(read_csi_arrays(path))
    table = read_table(path)
    for columns, read in _READERS.items():
        if table.has(*columns):
            return read(table)
    raise FileError(path, f"is no log; it needs the columns {' or '.join(','.join(each) for each in _READERS)}")


def _scans(table: Table) -> list[Scan]:
    t = table.numbers("t")
    order = np.argsort(t, kind="stable")
    ids, rssi, age = table.text("id")[order].tolist(), table.numbers("rssi")[order], table.numbers("age", 0.0)[order]
    stamps, starts = np.unique(t[order], return_index=True)
    spans = map(slice, starts, [*starts[1:], None])
    return [Scan(t, tuple(ids[span]), rssi[span], age[span]) for t, span in zip(stamps.tolist(), spans, strict=True)]


def _ranges(table: Table) -> list[Range]:
    columns = table.numbers("t"), table.text("id"), table.numbers("range"), table.text("reference")
    return list(map(Range, *(column.tolist() for column in columns)))


def _odometry(table: Table) -> list[Odometry]:
    return [Odometry(*row) for row in table.points("t", "x", "y", "yaw").tolist()]


def _imu(table: Table) -> list[Imu]:
    orientation = _QUATERNION if table.has(*_QUATERNION) else ()
    rows = map(tuple, table.points("t", *_INERTIAL, *orientation).tolist())
    return [Imu(row[0], row[1:4], row[4:7], row[7:] or None) for row in rows]


_MOTION_FIRST = (Odometry, Imu, Scan, CsiPacket, Range)
_READERS: dict[tuple[str, ...], Callable[[Table], Sequence[Measurement]]] = {
    ("t", "id", "range"): _ranges,
    ("t", "id", "rssi"): _scans,
    ("t", "x", "y", "yaw"): _odometry,
    ("t", *_INERTIAL): _imu,
}


def write_log(path: PathLike, measurements: Sequence[Any]) -> None:
    """Measurements of one kind: CSI as .npz, anything else as CSV."""
    kinds = {type(measurement) for measurement in measurements}
    if len(kinds) != 1:
        raise FileError(path, f"a log holds one kind of measurement, not {len(kinds)}")
    if kinds == {CsiPacket}:
        write_csi_arrays(path, arrays_from(measurements))
    else:
        rows = [row for measurement in measurements for row in _rows(measurement)]
        write_table(path, {name: [row[name] for row in rows] for name in rows[0]})


def _rows(measurement: Scan | Range | Odometry | Imu) -> list[dict[str, Any]]:
    if isinstance(measurement, Scan):
        entries = zip(measurement.ids, measurement.rssi, measurement.age, strict=True)
        return [{"t": measurement.t, "id": name, "rssi": rssi, "age": age} for name, rssi, age in entries]
    if isinstance(measurement, Imu):
        values = (*measurement.acceleration, *measurement.angular_velocity, *(measurement.orientation or ()))
        return [{"t": measurement.t, **dict(zip(_INERTIAL + _QUATERNION, values, strict=False))}]
    return [vars(measurement)]
