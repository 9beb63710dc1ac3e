"""The export of the app Sensor Logger: a table for each sensor, which only the file's name tells apart."""

from __future__ import annotations

import csv
import re
import warnings
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np

from csiloc_ros.errors import FileError, InputWarning, StrayFileError
from csiloc_ros.formats.files import PathLike, pieces
from csiloc_ros.formats.phones.trace import Trace
from csiloc_ros.formats.tables import naming
from csiloc_ros.formats.tables.columns import Table
from csiloc_ros.formats.tables.table import read_table
from csiloc_ros.formats.text import read_text
from csiloc_ros.measurements import Measurement

_HEADER = re.compile(rb"\A.*(\bseconds_elapsed\b|\bdevice name\b.*\bplatform\b)")
_VECTORS = ("totalacceleration", "accelerometer", "gravity", "gyroscope", "orientation", "magnetometer")
_OTHERS = re.compile(
    r"(accelerometer|gyroscope|magnetometer)uncalibrated|metadata|annotation|activity|pedometer|compass"
    r"|microphone|network|brightness|battery.*|light|headphone|heartrate|wristmotion|watch.+|bluetooth.+|.+orientation"
)


def _sensor(path: PathLike) -> str:
    return Path(path).name.lower().partition(".")[0]


def is_part(path: PathLike) -> bool:
    """Whether it is a file of an export that is no log by itself."""
    if not (_sensor(path) in _VECTORS or _OTHERS.fullmatch(_sensor(path))) or Path(path).is_dir():
        return False
    if any(name == "ax" for name, _, _ in naming.current().rules):
        return False
    head = next(pieces(path, 2**40, 2**12), b"")
    return not head.strip() or bool(_HEADER.match(head))


def read_motion(files: Sequence[PathLike]) -> list[Measurement]:
    """The IMU of one export, with Android's signs."""
    parts = {}
    for path in files:
        with suppress(StrayFileError), naming.columns("t=time"):  # a silent sensor leaves an empty file
            if (sensor := _sensor(path)) in _VECTORS:
                table = read_table(path)
                axes = ("qx", "qy", "qz", "qw") if sensor == "orientation" else "xyz"
                rows = table.sound_rows(partial(_rows, axes))
                parts[sensor] = rows[np.argsort(rows[:, 0], kind="stable")]
    folder = Path(files[0]).parent
    if unused := [Path(each).name for each in files if _sensor(each) not in (*_VECTORS, "metadata", "annotation")]:
        warnings.warn(f"{folder}: has no use for {naming.listed(unused, 10)}", InputWarning, stacklevel=2)
    if not parts:
        return []
    is_ios, is_standard = _platform(folder)
    trace = Trace()
    if "totalacceleration" in parts:
        force = parts["totalacceleration"]
    elif {"accelerometer", "gravity"} <= parts.keys():
        force, gravity = parts["accelerometer"], parts["gravity"]
        force[:, 1:] += np.transpose([np.interp(force[:, 0], gravity[:, 0], axis) for axis in gravity.T[1:]])
        force[:, 1:] *= -1 if is_ios and not is_standard else 1
    else:
        problem = "its motion needs Sensor Logger's TotalAcceleration.csv, or Accelerometer.csv and Gravity.csv"
        warnings.warn(f"{folder}: {problem}; record those, and give the whole export", InputWarning, stacklevel=2)
        return []
    trace.rows["force"], trace.rows["rate"] = force.tolist(), parts.get("gyroscope", force[:0]).tolist()
    trace.rows["field"] = parts.get("magnetometer", force[:0]).tolist()
    if "orientation" in parts and not (is_ios and is_standard):  # whose frame is not documented
        t, x, y, z, w = parts["orientation"].T
        if is_ios:  # its x points north
            x, y, z, w = np.array([x - y, x + y, z + w, w - z]) / np.sqrt(2)
        trace.rows["rotation"] = np.c_[t, np.c_[x, y, z] * np.where(w < 0, -1, 1)[:, None]].tolist()
    return trace.measurements()


def _rows(axes: Sequence[str], table: Table) -> np.ndarray:
    return np.c_[table.steady_stamps(table.stamps()), table.points(*axes)]


def _platform(folder: Path) -> tuple[bool, bool]:
    """Whether it is iOS, and whether the app was told to standardise its units and frames."""
    try:
        told = next(csv.DictReader(read_text(folder / "Metadata.csv").lower().splitlines(), restval=""))
    except (FileError, StopIteration, csv.Error):
        warnings.warn(f"{folder}: has no Metadata.csv, and is taken to be from Android", InputWarning, stacklevel=2)
        return False, False
    return told.get("platform") == "ios", told.get("standardisation") == "true"
