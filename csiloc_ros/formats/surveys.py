"""Surveys: logs whose rows also say where they were measured."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from csiloc_ros.errors import FileError, InputWarning, StrayFileError
from csiloc_ros.formats.bags import BagOptions
from csiloc_ros.formats.bags.poses import read_planar_poses
from csiloc_ros.formats.bags.reading import read_radios
from csiloc_ros.formats.captures import read_capture
from csiloc_ros.formats.csi_arrays import arrays_from, merge, read_csi_arrays
from csiloc_ros.formats.files import PathLike
from csiloc_ros.formats.folders import files_in, read_each
from csiloc_ros.formats.limits import find_stray_place
from csiloc_ros.formats.logs import read_logs, write_csi
from csiloc_ros.formats.phones.logs import marked_path, read_phone_drive
from csiloc_ros.formats.recognition import SURVEYS, FileKind, content_of, kind_of
from csiloc_ros.formats.skipping import warn_skipped
from csiloc_ros.formats.tables.columns import Table
from csiloc_ros.formats.tables.readings import has_levels_too, read_csi_columns, read_levels, read_ranges, scan_stamps
from csiloc_ros.formats.tables.records import read_angles
from csiloc_ros.formats.tables.table import read_table, write_table
from csiloc_ros.maps.drive import Drive
from csiloc_ros.maps.rooms import LabelledPlaces, LabelledScans
from csiloc_ros.maps.survey import BearingReadings, CsiReadings, RangeReadings, Readings, RssiReadings, Survey
from csiloc_ros.measurements import Bearing, CsiPacket, Measurement, Range, Scan
from csiloc_ros.signals.geodesy import Datum

_Columns = dict[str, np.ndarray]
_LONGEST_GAP = 5.0  # s between poses, unless they are close together
_CLOSE = 0.5  # m; AMCL publishes nothing while the robot stands
_MARGIN = 0.1  # s before the first pose and after the last
_DEGREES_APART, _FAR_APART = 0.01, 40.0  # m: the extent of a building in degrees, and a spacing that no survey has
_DIFFERENCES = "of arrival times, which a survey cannot use"


def read_survey(
    paths: Iterable[PathLike], bag: BagOptions | None = None, chip: str = "", datum: Datum | None = None
) -> Survey:
    """Places in degrees are projected about `datum`, or else about one near the first."""

    def read(path: PathLike) -> list[_Columns]:
        nonlocal datum
        found, datum = _read_parts(path, bag or BagOptions(), chip, datum)
        if not (found := [each for each in found if len(each["t"])]):
            raise FileError(path, "holds no usable RSSI, CSI, ranges or bearings")
        return found

    files = files_in(paths := list(paths))
    parts = [part for found in read_each(files, paths, read).values() for part in found]
    xy = np.concatenate([np.empty((0, 2)), *(part["xy"] for part in parts if "xy" in part)])
    if stray := find_stray_place(xy):
        raise FileError(", ".join(map(str, files)), f"the place {tuple(xy[stray.row].tolist())} {stray.problem}")
    return Survey(
        rssi=_join(RssiReadings, [columns for columns in parts if "age" in columns]),
        csi=_join(CsiReadings, [columns for columns in parts if "csi" in columns]),
        ranges=_join(RangeReadings, [columns for columns in parts if "range" in columns]),
        bearings=_join(BearingReadings, [columns for columns in parts if "azimuth" in columns]),
        has_floors=any("floor" in columns for columns in parts),
        datum=datum,
        labelled_places=_join(LabelledPlaces, [columns for columns in parts if "room" in columns and "xy" in columns]),
        labelled_scans=_join(LabelledScans, [columns for columns in parts if "level" in columns]),
    )


def _read_parts(path: PathLike, bag: BagOptions, chip: str, datum: Datum | None) -> tuple[list[_Columns], Datum | None]:
    kind = kind_of(path)
    if kind is FileKind.TABLE:
        return read_table(path).sound_rows(
            lambda table: (_table_parts(table, bag, chip, own := table.datum(datum) or datum), own)
        )
    if kind is FileKind.BAG:
        return _bag_parts(path, bag), datum
    if kind is FileKind.PHONE:
        drive = read_phone_drive(path, datum)
        return _marked_parts(drive), drive.datum or datum
    if kind is FileKind.CAPTURE:
        raise FileError(path, "does not say where it was recorded; list it in a table with the columns x,y,file")
    if kind is not FileKind.ARRAYS:
        raise StrayFileError(path, f"is {kind.value}, not a survey")
    arrays = read_csi_arrays(path)
    if "x" not in arrays or "y" not in arrays:
        raise FileError(path, "has no arrays x and y; a survey says where each packet was received")
    arrays |= {name: arrays[name].astype(to) for name, to in (("floor", int), ("device", str)) if name in arrays}
    return [{**arrays, "xy": np.stack([arrays["x"], arrays["y"]], axis=-1).astype(float)}], datum


def _marked_parts(drive: Drive) -> list[_Columns]:
    """On straight lines between the marks."""
    way, parts = marked_path(drive), []
    for part in _columns_of(drive.name, drive.log):
        t = part["t"]
        floor = {} if way.floor is None else {"floor": np.interp(t, way.t, way.floor).round().astype(int)}
        between = (way.t[0] <= t) & (t <= way.t[-1])
        warn_skipped(drive.name, {"before the first mark or after the last": np.sum(~between)}, "reading")
        parts.append(_rows(part | {"xy": way.at(t)} | floor, between))
    return parts


def _table_parts(table: Table, bag: BagOptions, chip: str, datum: Datum | None) -> list[_Columns]:
    content = content_of(table)
    if content not in SURVEYS:
        needs = "x,y with id,rssi or id,range or file or a column per transmitter"
        raise table.lacking(f"is no survey; it needs {needs}", StrayFileError)
    if not table.has("x", "y") and table.has("room") and content == "rssi":
        rows, ids, levels = read_levels(table)
        labelled = _rows({"t": scan_stamps(table), "room": table.text("room")}, rows) | {"id": ids, "level": levels}
        warn_skipped(table.path, {"without a room": np.sum(labelled["room"] == "")}, "reading")
        return [_rows(labelled, labelled["room"] != "")]
    table.require("x", "y")
    where = {"xy": table.places(datum), "device": table.text("device")} | (
        {"floor": table.floors()} if table.has("floor") else {}
    )
    if content == "csi":
        return [where | read_csi_columns(table)]
    if content == "captures":
        return [part for row in range(len(table)) for part in _spot_parts(table, row, where, bag, chip)]
    _check_scale(table, where["xy"])
    parts, where = [], where | {"t": scan_stamps(table)}
    if sum(each.name == "room" for each in table.header.headings) == 1:
        parts.append(_rows(where | {"room": (rooms := table.text("room"))}, rooms != ""))
    if content == "bearings":
        azimuth, elevation = read_angles(table)
        parts.append(
            where | {"id": table.ids(), "azimuth": azimuth, "elevation": elevation, "yaw": table.numbers("yaw", np.nan)}
        )
    if content == "rssi" or has_levels_too(table) or (content == "bearings" and table.has("rssi")):
        rows, ids, levels = read_levels(table)
        parts.append(_rows(where | {"age": table.numbers("age", 0.0)}, rows) | {"id": ids, "rssi": levels})
    if content == "ranges":
        rows, ids, ranges = read_ranges(table)
        plain = table.ids("reference")[rows] == ""
        warn_skipped(table.path, {_DIFFERENCES: np.sum(~plain)}, "difference")
        parts.append(_rows(where, rows[plain]) | {"id": ids[plain], "range": ranges[plain]})
    return parts


def _check_scale(table: Table, xy: np.ndarray) -> None:
    spots = np.unique(xy, axis=0)
    if len(spots) > 2 and (extent := np.ptp(spots, axis=0).max()) < _DEGREES_APART and (abs(spots) <= 180).all():
        cure = "if they are degrees, say so with --columns longitude=x,latitude=y"
        raise FileError(table.path, f"its {len(spots)} places lie within {extent:.2g} m; {cure}")
    if len(spots) > 2 and (spacing := np.median(cKDTree(spots).query(spots, [2])[0])) > _FAR_APART:
        cure = "if they are not metres, say so with --columns x=NAME:mm,y=NAME:mm"
        warnings.warn(f"{table.path}: its places are {spacing:g} m apart; {cure}", InputWarning, stacklevel=2)


def _spot_parts(table: Table, row: int, where: _Columns, bag: BagOptions, chip: str) -> list[_Columns]:
    """The recording that one row of x,y,file names, relative to the table."""
    name = table.where(np.arange(len(table)) == row).text("file")[0].replace("\\", "/")
    path = Path(table.path).parent / name
    try:
        if not name:
            raise FileError("file", "is empty")
        if kind_of(path) is FileKind.CAPTURE:
            parts = [read_capture(path, chip).arrays()]
        else:
            parts = _columns_of(path, read_logs([path], bag, chip))
    except FileError as error:
        raise FileError(table.path, str(error), table.lines[row]) from error
    return [part | _rows(where, np.full(len(part["t"]), row)) for part in parts]


def _bag_parts(path: PathLike, options: BagOptions) -> list[_Columns]:
    radios, (stamps, x, y, yaw), placed = read_radios(path, options), read_planar_poses(path, options).T, []
    trusted = (np.diff(stamps) <= _LONGEST_GAP) | (np.hypot(np.diff(x), np.diff(y)) <= _CLOSE)
    for antenna, part in ((place, part) for place, log in radios.items() for part in _columns_of(path, log)):
        t = part["t"]
        after = np.searchsorted(stamps, t)
        nearest = np.minimum(abs(t - stamps[np.maximum(after - 1, 0)]), abs(t - stamps[np.minimum(after, len(x) - 1)]))
        known = np.r_[False, trusted, False][after] | (nearest <= _MARGIN)
        warn_skipped(path, {"taken while no pose was known": np.sum(~known)}, "reading")
        place = np.interp(t, stamps, x + 1j * y) + antenna * np.exp(1j * np.interp(t, stamps, np.unwrap(yaw)))
        placed.append(_rows(part | {"xy": np.c_[place.real, place.imag]}, known))
    return placed


def _columns_of(path: PathLike, measurements: Sequence[Measurement]) -> list[_Columns]:
    parts = []
    if scans := [each for each in measurements if isinstance(each, Scan) and each.ids]:
        t = np.repeat([scan.t for scan in scans], [len(scan.ids) for scan in scans])
        rssi, age, ids = (np.concatenate([getattr(scan, name) for scan in scans]) for name in ("rssi", "age", "ids"))
        parts.append({"t": t, "id": ids, "rssi": rssi, "age": age})
    if packets := [each for each in measurements if isinstance(each, CsiPacket)]:
        parts.append(arrays_from(packets))
    if bearings := [each for each in measurements if isinstance(each, Bearing)]:
        columns = {name: np.array([getattr(each, name) for each in bearings]) for name in vars(bearings[0])}
        parts.append(columns | {"yaw": np.full(len(bearings), np.nan)})
    ranges = [each for each in measurements if isinstance(each, Range)]
    if plain := [each for each in ranges if not each.reference]:
        parts.append({name: np.array([getattr(each, name) for each in plain]) for name in ("t", "id", "range")})
    warn_skipped(path, {_DIFFERENCES: len(ranges) - len(plain)}, "difference")
    return parts


def _rows(columns: _Columns, rows: np.ndarray) -> _Columns:
    return {name: column if name == "subcarriers" else column[rows] for name, column in columns.items()}


def _join(kind: type, files: Sequence[_Columns]) -> Any:
    if not files:
        return None
    files = [{"floor": np.zeros(len(each["t"]), int), "device": np.full(len(each["t"]), ""), **each} for each in files]
    joined = merge(files) if kind is CsiReadings else {}
    for name in {field.name for field in fields(kind)} - joined.keys():
        joined[name] = np.concatenate([each[name] for each in files]) if len(files) > 1 else files[0][name]
    return kind(**joined)


def write_placed(path: PathLike, readings: Sequence[Any], places: Sequence[complex], floor: int, device: str) -> None:
    """Radio measurements of one kind as a survey, each at its x + iy."""
    (part,) = _columns_of(path, readings)
    place = np.repeat(places, [len(each.ids) if isinstance(each, Scan) else 1 for each in readings])
    where = {"xy": np.c_[place.real, place.imag], "floor": np.full(len(place), floor)}
    kind = {Scan: RssiReadings, CsiPacket: CsiReadings, Range: RangeReadings, Bearing: BearingReadings}[
        type(readings[0])
    ]
    write_survey(path, kind(**part, **where, device=np.full(len(place), device)))


def write_survey(path: PathLike, readings: Readings | LabelledScans, whole: Survey | None = None) -> None:
    """As `write_log`, with places, and what the `whole` survey knows of them. What says nothing is left out."""
    if isinstance(readings, LabelledScans):
        write_table(path, {"t": readings.t, "room": readings.room, "id": readings.id, "rssi": readings.level})
        return
    rest = {name: column for name, column in vars(readings).items() if name not in ("t", "xy")}
    for name, blank in (("floor", 0), ("device", ""), ("age", 0.0)):
        if name in rest and (rest[name] == blank).all():
            del rest[name]
    if whole and not isinstance(readings, CsiReadings):
        rest |= {"floor": readings.floor} if whole.has_floors else {}
        if whole.datum:
            rest["latitude"], rest["longitude"] = whole.datum.to_degrees(readings.xy).round(11).T
        if places := whole.labelled_places:
            rooms = dict(zip(map(tuple, np.c_[places.xy, places.floor].tolist()), places.room.tolist(), strict=True))
            rest["room"] = [rooms.get(tuple(each), "") for each in np.c_[readings.xy, readings.floor].tolist()]
    write = write_csi if isinstance(readings, CsiReadings) else write_table
    write(path, {"t": readings.t, "x": readings.xy[:, 0], "y": readings.xy[:, 1], **rest})
