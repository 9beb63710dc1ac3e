"""Tables of estimates and of ground truth."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np

from csiloc_ros.errors import FileError
from csiloc_ros.formats.files import PathLike, replacing
from csiloc_ros.formats.phones.logs import is_phone_log, marked_path, read_phone_drive
from csiloc_ros.formats.tables.columns import Table
from csiloc_ros.formats.tables.headers import TUM
from csiloc_ros.formats.tables.readings import scan_stamps
from csiloc_ros.formats.tables.table import read_table, write_table
from csiloc_ros.formats.tables.targets import by_target, only_target, require_target
from csiloc_ros.formats.tables.wide import is_wide
from csiloc_ros.maps.trajectory import Trajectory
from csiloc_ros.measurements import Estimate
from csiloc_ros.messages import yaw_of
from csiloc_ros.signals.geodesy import Datum

_COLUMNS = ("t", "x", "y", "yaw", "var_x", "cov_xy", "var_y")


def write_estimates(
    path: PathLike, estimates: Iterable[Estimate], datum: Datum | None = None, more: dict[str, Any] | None = None
) -> None:
    """As CSV with any `more` columns, or in TUM form if the name ends in .tum."""
    estimates = list(estimates)
    if str(path).lower().endswith(".tum"):
        if len(set((more or {}).get("target", ()))) > 1:
            raise FileError(path, "the TUM form holds one target; pick it with --target, or write a .csv")
        write_tum(path, np.reshape([(each.t, each.x, each.y, each.yaw) for each in estimates], (-1, 4)))
        return
    rows = [(each.t, each.x, each.y, each.yaw, *each.covariance[np.triu_indices(2)]) for each in estimates]
    columns = dict(zip(_COLUMNS, np.reshape(rows, (-1, len(_COLUMNS))).T, strict=True))
    if estimates and estimates[0].floor is not None:
        columns["floor"] = np.array([each.floor for each in estimates])
    if datum:
        columns["latitude"], columns["longitude"] = datum.to_degrees(np.c_[columns["x"], columns["y"]]).T
    write_table(path, columns | (more or {}))


def datum_of_estimates(path: PathLike) -> Datum | None:
    """From a row that gives its place in both ways."""
    table = read_table(path, most_rows=200)
    columns = {each.written: index for index, each in enumerate(table.header.headings)}
    if not {"x", "latitude", "longitude"} <= columns.keys():
        return None
    names = (columns["latitude"], columns["longitude"], "x", "y")
    row = table.sound_rows(lambda sound: np.array([sound.numbers(name)[0] for name in names]))
    return Datum(*Datum(*row[:2].tolist()).to_degrees(-row[None, 2:])[0].tolist())


def write_tum(path: PathLike, poses: np.ndarray) -> None:
    """Rows of t, x, y and yaw as `t x y z qx qy qz qw`, the form of the TUM RGB-D benchmark that evo reads."""
    half_turn = poses[:, 3] / 2
    rows = np.c_[poses[:, :3], np.zeros((len(poses), 3)), np.sin(half_turn), np.cos(half_turn)].tolist()
    with replacing(path) as stream:
        stream.writelines(f"{' '.join(map(repr, row))}\n".encode() for row in rows)


def read_estimates(path: PathLike) -> list[Estimate]:
    return only_target(path, estimates_by_target(path))


def estimates_by_target(path: PathLike) -> Mapping[str, list[Estimate]]:
    """Where the table claims no covariance, it is NaN."""
    parts = require_target(path, by_target(read_table(path)))
    return {name: part.sound_rows(_estimates) for name, part in parts.items()}


def _estimates(table: Table) -> list[Estimate]:
    table.require("t", "x", "y")
    for index in range(len(table.header.headings)):
        table.note(index, "")
    poses = planar_poses(table).tolist()
    covariances = np.full((len(table), 2, 2), np.nan)
    if any(map(table.has, _COLUMNS[4:])):
        covariances = table.points("var_x", "cov_xy", "cov_xy", "var_y").reshape(-1, 2, 2)
    floors = table.floors().tolist() if table.has("floor") else [None] * len(table)
    rows = zip(poses, covariances, floors, strict=True)
    return [Estimate(t, x, y, covariance, yaw, floor=floor) for (t, x, y, yaw), covariance, floor in rows]


def planar_poses(table: Table) -> np.ndarray:
    """Rows of t, x, y and yaw."""
    yaw = table.numbers("yaw", 0.0)
    if table.has(*TUM[4:]) and not table.has("yaw"):
        yaw = np.array([yaw_of(*each) for each in table.points(*TUM[4:]).tolist()])
    return np.c_[table.steady_stamps(table.stamps()), table.places(), yaw]


def is_tum(path: PathLike) -> bool:
    return read_table(path, most_rows=200).has(*TUM)


def read_truth(path: PathLike, datum: Datum | None = None) -> Trajectory:
    """A table, or the marks of a phone's log. Degrees need the `datum` of the site."""
    return only_target(path, truth_by_target(path, datum))


def truth_by_target(path: PathLike, datum: Datum | None = None) -> Mapping[str, Trajectory]:
    if is_phone_log(path):
        if (drive := read_phone_drive(path, datum)).datum and not datum:
            raise FileError(path, "gives places in degrees, which here need a site that was surveyed in them")
        return {"": marked_path(drive)}
    read = partial(_truth, datum=datum)
    return require_target(path, {name: part.sound_rows(read) for name, part in by_target(read_table(path)).items()})


def _truth(table: Table, datum: Datum | None) -> Trajectory:
    table.require("x", "y")
    has_readings = table.has("id") or is_wide(table)  # a test set is its own truth
    t = scan_stamps(table) if has_readings else table.steady_stamps(table.stamps())
    order = np.unique(t, return_index=True)[1] if table.has("id") else np.argsort(t, kind="stable")
    for index in range(len(table.header.headings) * (has_readings or table.has(*TUM))):
        table.note(index, "")
    floor = table.floors()[order] if table.has("floor") else None
    return Trajectory(t[order], table.places(datum)[order], floor)


def write_truth(path: PathLike, truth: Trajectory) -> None:
    floor = {} if truth.floor is None else {"floor": truth.floor}
    write_table(path, {"t": truth.t, "x": truth.xy[:, 0], "y": truth.xy[:, 1], **floor})
