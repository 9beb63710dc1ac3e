"""A phone's log as measurements, as a drive, and as a truth."""

from __future__ import annotations

import numpy as np

from csiloc_ros.errors import FileError
from csiloc_ros.formats.files import PathLike, pieces
from csiloc_ros.formats.phones import competition, getsensordata
from csiloc_ros.maps.drive import Drive
from csiloc_ros.maps.trajectory import Trajectory
from csiloc_ros.signals.geodesy import Datum

_APPS = (getsensordata, competition)
_HEAD = 2**16  # bytes


def is_phone_log(path: PathLike) -> bool:
    return any(app.SIGNATURE.search(_head(path)) for app in _APPS)


def _head(path: PathLike) -> bytes:
    return next(pieces(path, 2**40, _HEAD), b"")


def read_phone_drive(path: PathLike, datum: Datum | None = None) -> Drive:
    """Marks in degrees are projected about `datum`, or else about one near the first."""
    trace = next(app for app in _APPS if app.SIGNATURE.search(_head(path))).read(path)
    marks = sorted(trace.marks, key=lambda each: each.t)
    if not (trace.in_degrees and marks):
        return Drive(str(path), trace.measurements(), marks)
    datum = datum or Datum.near(marks[0].y, marks[0].x)
    places = datum.project(np.array([each.y for each in marks]), np.array([each.x for each in marks])).tolist()
    marks = [each._replace(x=x, y=y) for each, (x, y) in zip(marks, places, strict=True)]
    return Drive(str(path), trace.measurements(), marks, datum)


def marked_path(drive: Drive) -> Trajectory:
    if not drive.marks:
        raise FileError(drive.name, "marks no place")
    t, x, y = np.array([each[:3] for each in drive.marks]).T
    floors = [each.floor for each in drive.marks]
    return Trajectory(t, np.c_[x, y], None if None in floors else np.array(floors))
