"""Measurements as the rows of a table, and back."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import MISSING, Field, fields
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from csiloc_ros.errors import FileError, InputWarning
from csiloc_ros.formats.csi_arrays import packets_from
from csiloc_ros.formats.skipping import warn_skipped
from csiloc_ros.formats.tables.columns import Table
from csiloc_ros.formats.tables.headers import key_of
from csiloc_ros.formats.tables.readings import has_levels_too, read_csi_columns, read_levels, read_ranges, scan_stamps
from csiloc_ros.formats.tables.wide import is_wide
from csiloc_ros.measurements import (
    Bearing,
    BodyState,
    CsiPacket,
    Imu,
    LaserScan,
    MagneticField,
    Odometry,
    PositionFix,
    Pressure,
    Range,
    SatelliteFix,
    Scan,
    is_covariance,
)
from csiloc_ros.signals.units import is_in_degrees, to_microtesla

INERTIAL = ("ax", "ay", "az", "gx", "gy", "gz")
_QUATERNION = ("qx", "qy", "qz", "qw")
_POSITION = ("t", "x", "y", "var_x", "cov_xy", "var_y")
_Rows = list[dict[str, Any]]


class Layout(NamedTuple):
    columns: tuple[str, ...]  # by which such a table is known
    read: Callable[[Table], Sequence[Any]]
    rows: Callable[[Any], _Rows] = lambda measurement: [vars(measurement)]


def layout_of(record: type) -> Layout:
    """Unless it has one of its own, a column for each field. A field with a default may be left out."""
    needed = tuple(key_of(field.name) for field in fields(record) if field.default is MISSING)
    return _LAYOUTS.get(record) or Layout(needed, partial(_flat, record))


def _flat(record: type, table: Table) -> list[Any]:
    return list(map(record, *(_column(table, field).tolist() for field in fields(record))))


def _column(table: Table, field: Field) -> np.ndarray:
    key, default = key_of(field.name), None if field.default is MISSING else field.default
    if key == "t":
        return _stamps(table)
    if not table.has(key):
        return np.full(len(table), default)
    if field.type in (str, "str"):
        return table.ids() if key == "id" else table.text(key)
    return table.numbers(key, default)


def _stamps(table: Table) -> np.ndarray:
    t = scan_stamps(table)
    return table.steady_stamps(t) if table.has("t") else t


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


def _ranges(table: Table) -> list[Scan | Range]:
    rows, ids, ranges = read_ranges(table)
    columns = _stamps(table)[rows], ids, ranges, table.ids("reference")[rows], table.text("tag")[rows]
    return [*(_scans(table) if has_levels_too(table) else ()), *map(Range, *(each.tolist() for each in columns))]


def read_angles(table: Table) -> tuple[np.ndarray, np.ndarray]:
    """Azimuths and elevations. No angle in radians exceeds a whole turn, so more than a stray one shows degrees."""
    azimuth, elevation = table.numbers("azimuth"), table.numbers("elevation", np.nan)
    if np.mean(abs(azimuth) > math.tau) > 0.1:
        warnings.warn(
            f"{table.path}: its angles are taken to be in degrees, for radians cannot be so large",
            InputWarning,
            stacklevel=2,
        )
        azimuth, elevation = np.radians(azimuth), np.radians(elevation)
    table.refuse("azimuth", (abs(azimuth) > math.tau + 1e-3) | (abs(elevation) > math.pi), "is more than a turn")
    return azimuth, elevation


def _bearings(table: Table) -> list[Scan | Bearing]:
    columns = _stamps(table), table.ids(), *read_angles(table)
    return [*(_scans(table) if table.has("rssi") else ()), *map(Bearing, *(each.tolist() for each in columns))]


def _fields(table: Table) -> list[MagneticField]:
    field = table.points("mx", "my", "mz")
    if (factor := to_microtesla(strength := float(np.median(np.linalg.norm(field, axis=1))))) != 1:
        problem = f"its magnetic field of {strength:.3g} is taken to be {strength * factor:.0f} µT, like the Earth's"
        warnings.warn(f"{table.path}: {problem}", InputWarning, stacklevel=2)
    return [MagneticField(*row) for row in np.c_[_stamps(table), field * factor].tolist()]


def _no_laser(table: Table) -> list[LaserScan]:
    raise FileError(table.path, "holds laser scans; give those as laser.npz, or in a bag")


def _odometry(table: Table) -> list[Odometry]:
    t, xy, yaw = _stamps(table), table.places(), table.numbers("yaw")
    if is_in_degrees(yaw[order := np.argsort(t, kind="stable")], xy[order]):
        warnings.warn(f"{table.path}: yaw is taken to be in degrees, as the path shows", InputWarning, stacklevel=2)
        yaw = np.radians(yaw)
    return [Odometry(*row) for row in np.c_[t, xy, yaw].tolist()]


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
    pascals *= next((each for each in (100, 1000) if 31_000 < each * np.median(pascals) < 120_000), 1)
    table.refuse("pressure", abs(pascals - 75_000) > 45_000, "is no air pressure; give it in Pa or hPa")
    return list(map(Pressure, _stamps(table).tolist(), pascals.tolist()))


def _satellites(table: Table) -> list[SatelliteFix]:
    """A receiver without a fix gives zeros, or an accuracy that is none."""
    latitude, longitude, sigma = (table.numbers(name, np.nan) for name in ("y", "x", "sigma"))
    table.refuse("y", abs(latitude) > 90, "is no latitude")
    table.refuse("x", abs(longitude) > 180, "is no longitude")
    has_fix = (sigma > 0) & (abs(latitude) + abs(longitude) > 0)
    warn_skipped(table.path, {"without a fix": int(np.sum(~has_fix))}, "row")
    return [SatelliteFix(*row) for row in np.c_[_stamps(table), latitude, longitude, sigma][has_fix].tolist()]


def _body_states(table: Table) -> list[BodyState]:
    others = [tuple(each.split()) for each in table.text("alternatives").tolist()]
    x, y = (table.numbers(axis, np.nan).tolist() for axis in "xy")
    return list(map(BodyState, _stamps(table).tolist(), table.text("activity").tolist(), others, x, y))


def _positions(table: Table) -> list[PositionFix]:
    covariances = table.points("var_x", "cov_xy", "cov_xy", "var_y").reshape(-1, 2, 2)
    table.refuse("var_x", ~is_covariance(covariances), "makes no covariance with cov_xy and var_y")
    return list(map(PositionFix, _stamps(table).tolist(), *table.places().T.tolist(), covariances))


def _scan_rows(scan: Scan) -> _Rows:
    entries = zip(scan.ids, scan.rssi, scan.age, strict=True)
    return [{"t": scan.t, "id": name, "rssi": rssi, "age": age} for name, rssi, age in entries]


def _range_rows(measured: Range) -> _Rows:
    return [{name: value for name, value in vars(measured).items() if name != "tag" or value}]


def _imu_rows(sample: Imu) -> _Rows:
    values = (*sample.acceleration, *sample.angular_velocity, *(sample.orientation or ()))
    return [{"t": sample.t, **dict(zip(INERTIAL + _QUATERNION, values, strict=False))}]


def _body_rows(state: BodyState) -> _Rows:
    t, activity, others, x, y = vars(state).values()
    return [{"t": t, "activity": activity, "x": x, "y": y, "alternatives": " ".join(others)}]


def _position_rows(fix: PositionFix) -> _Rows:
    return [dict(zip(_POSITION, (fix.t, fix.x, fix.y, *fix.covariance[np.triu_indices(2)]), strict=True))]


_LAYOUTS = {
    Scan: Layout(("id", "rssi"), _scans, _scan_rows),
    CsiPacket: Layout(("t", "id", "re_0_0_1"), lambda table: packets_from(read_csi_columns(table))),  # by arrays
    Range: Layout(("id", "range"), _ranges, _range_rows),
    Bearing: Layout(("t", "id", "azimuth"), _bearings),
    MagneticField: Layout(("t", "mx", "my", "mz"), _fields),
    LaserScan: Layout(("t", "angle_min", "angle_increment"), _no_laser),
    Odometry: Layout(("t", "x", "y", "yaw"), _odometry),
    Imu: Layout(("t", *INERTIAL[:3]), _imu, _imu_rows),
    Pressure: Layout(("t", "pressure"), _pressures),
    BodyState: Layout(("t", "activity"), _body_states, _body_rows),
    SatelliteFix: Layout(("t", "y", "x", "sigma"), _satellites),
    PositionFix: Layout(_POSITION, _positions, _position_rows),
}
