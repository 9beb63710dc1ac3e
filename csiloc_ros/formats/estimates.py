"""Tables of estimates and of ground truth."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from csiloc_ros.formats.files import PathLike
from csiloc_ros.formats.tables import read_table, write_table
from csiloc_ros.maps.trajectory import Trajectory
from csiloc_ros.measurements import Estimate

_COLUMNS = ("t", "x", "y", "yaw", "var_x", "cov_xy", "var_y")


def write_estimates(path: PathLike, estimates: Iterable[Estimate]) -> None:
    estimates = list(estimates)
    rows = [(each.t, each.x, each.y, each.yaw, *each.covariance[np.triu_indices(2)]) for each in estimates]
    columns = dict(zip(_COLUMNS, np.reshape(rows, (-1, len(_COLUMNS))).T, strict=True))
    if estimates and estimates[0].floor is not None:
        columns["floor"] = np.array([each.floor for each in estimates])
    write_table(path, columns)


def read_estimates(path: PathLike) -> list[Estimate]:
    table = read_table(path)
    table.require(*(name for name in _COLUMNS if name != "yaw"))
    poses = np.c_[table.points("t", "x", "y"), table.numbers("yaw", 0.0)].tolist()
    covariances = table.points("var_x", "cov_xy", "cov_xy", "var_y").reshape(-1, 2, 2)
    floors = table.numbers("floor").astype(int).tolist() if table.has("floor") else [None] * len(table)
    rows = zip(poses, covariances, floors, strict=True)
    return [Estimate(t, x, y, covariance, yaw, floor=floor) for (t, x, y, yaw), covariance, floor in rows]


def read_truth(path: PathLike) -> Trajectory:
    table = read_table(path)
    table.require("t", "x", "y")
    t = table.numbers("t")
    order = np.argsort(t, kind="stable")
    floor = table.numbers("floor").astype(int)[order] if table.has("floor") else None
    return Trajectory(t[order], table.points("x", "y")[order], floor)


def write_truth(path: PathLike, truth: Trajectory) -> None:
    floor = {} if truth.floor is None else {"floor": truth.floor}
    write_table(path, {"t": truth.t, "x": truth.xy[:, 0], "y": truth.xy[:, 1], **floor})
