"""Drives: folders and bags of measurements that have no places."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from csiloc_ros.errors import FileError, StrayFileError
from csiloc_ros.formats.bags import BagOptions, read_poses
from csiloc_ros.formats.bags.reading import read_antenna
from csiloc_ros.formats.bags.storage import is_bag
from csiloc_ros.formats.csi_arrays import read_csi_arrays
from csiloc_ros.formats.files import PathLike, listing
from csiloc_ros.formats.folders import files_in, is_folder, read_each
from csiloc_ros.formats.logs import is_marks, read_logs
from csiloc_ros.formats.phones import sensor_logger
from csiloc_ros.formats.phones.logs import is_phone_log, read_phone_drive
from csiloc_ros.formats.recognition import SURVEYS, FileKind, content_of, kind_of
from csiloc_ros.formats.tables.columns import Table
from csiloc_ros.formats.tables.table import read_table, write_table
from csiloc_ros.formats.tables.targets import by_target, only_target
from csiloc_ros.maps.drive import Drive, Mark
from csiloc_ros.signals.geodesy import Datum

_EARLY = 30.0  # s by which a mark may lie outside its drive
_ANTENNA = "antenna.csv"
_FARTHEST_ANTENNA = 20.0  # m from the base


def is_drive(path: PathLike, bag: BagOptions) -> bool:
    """A folder whose radio measurements have no places, or a bag without poses."""
    if (kind := kind_of(path)) is FileKind.FOLDER:
        return not any(_is_surveyed(each, bag) for each in files_in([path]))
    return kind is FileKind.PHONE or (kind is FileKind.BAG and not _has_places(path, bag))


def _is_surveyed(path: PathLike, bag: BagOptions) -> bool:
    try:
        return not sensor_logger.is_part(path) and _has_places(path, bag)
    except StrayFileError:
        return False


def _has_places(path: PathLike, bag: BagOptions) -> bool:
    kind = kind_of(path)
    if kind is FileKind.BAG:
        try:
            return bool(bag.poses or bag.base_frame or bag.map_frame != BagOptions.map_frame or read_poses(path, bag))
        except FileError:
            return False
    if kind is FileKind.ARRAYS:
        return "x" in read_csi_arrays(path)
    if kind is not FileKind.TABLE or is_marks(path):
        return False
    table = read_table(path, most_rows=1000)
    return (table.has("x", "y") or table.has("room")) and content_of(table) in SURVEYS


def drives_in(path: PathLike) -> list[PathLike]:
    """A folder of folders and phones' logs, and of no other recording, stands for those."""
    inside = listing(path) if Path(path).is_dir() else []
    wholes = [each for each in inside if each.is_dir() or is_folder(each) or is_phone_log(each)]
    if not wholes or not all(_is_stray(each) for each in inside if each not in wholes):
        return [path]
    read_each(inside, (), lambda each: None if each in wholes else _require_recording(each))
    # A recorder that has just begun has left only marks.
    return [each for each in wholes if each.is_file() or not all(map(is_marks, listing(each)))]


def _require_recording(path: PathLike) -> None:
    if kind_of(path) is FileKind.TABLE and not content_of(read_table(path, most_rows=1000)):
        raise StrayFileError(path, "is neither a log nor a survey")


def _is_stray(path: PathLike) -> bool:
    try:
        _require_recording(path)
    except StrayFileError:
        return not sensor_logger.is_part(path)
    return False


def read_drive(path: PathLike, bag: BagOptions | None = None, chip: str = "", datum: Datum | None = None) -> Drive:
    if kind_of(path) is FileKind.PHONE:
        return read_phone_drive(path, datum)
    if not (log := read_logs([path], bag, chip)):
        raise FileError(path, "holds no measurements")
    files = filter(is_marks, listing(path) if Path(path).is_dir() or is_folder(path) else [])
    tables = [only_target(each, by_target(read_table(each, strict=True))) for each in files]
    datum = next(filter(None, (table.datum(datum) for table in tables)), None)
    marks = [mark for table in tables for mark in _marks(table, log[0].t, log[-1].t, datum)]
    return Drive(str(path), log, sorted(marks, key=lambda each: each.t), datum, _antenna(path, bag or BagOptions()))


def _antenna(path: PathLike, bag: BagOptions) -> tuple[float, float]:
    """As its table says, or else the TF of a bag."""
    if Path(path).is_dir() and is_antenna(Path(path, _ANTENNA)):
        return antenna_in(read_table(Path(path, _ANTENNA)))
    places = (read_antenna(each, bag) for each in files_in([path]) if is_bag(each))
    place = next(filter(None, places), 0j)
    return place.real, place.imag


def is_antenna(path: PathLike) -> bool:
    """A log may have the same name."""
    named = Path(path).name == _ANTENNA and Path(path).is_file()
    return named and kind_of(path) is FileKind.TABLE and content_of(read_table(path)) == "antenna"


def antenna_in(table: Table) -> tuple[float, float]:
    table.refuse("antenna_x", np.arange(len(table)) > 0, "is that of a second antenna; a drive has one")
    for axis in ("antenna_x", "antenna_y"):
        table.refuse(axis, abs(table.numbers(axis)) > _FARTHEST_ANTENNA, "is too far from the base; give it in metres")
    return tuple(table.points("antenna_x", "antenna_y")[0].tolist())


def write_antenna(drive: PathLike, place: complex) -> None:
    write_table(Path(drive, _ANTENNA), {"antenna_x": [place.real], "antenna_y": [place.imag]})


def _marks(table: Table, first: float, last: float, datum: Datum | None) -> list[Mark]:
    table.require("t", "x", "y")
    t = table.stamps()
    table.refuse("t", (t < first - _EARLY) | (t > last + _EARLY), f"is not within the drive, {first:.0f} to {last:.0f}")
    yaw = [None if np.isnan(each) else each for each in table.numbers("yaw", np.nan).tolist()]
    floors = table.floors().tolist() if table.has("floor") else [None] * len(table)
    return list(map(Mark, t.tolist(), *table.places(datum).T.tolist(), yaw, floors))


def write_marks(path: PathLike, marks: Sequence[Mark]) -> None:
    columns = dict(zip(Mark._fields, np.array(marks, float).T, strict=True))
    write_table(path, {name: column for name, column in columns.items() if not np.isnan(column).all()})
