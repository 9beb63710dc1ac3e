"""Anchor tables: id,x,y and optionally z, floor and yaw."""

from __future__ import annotations

import warnings
from pathlib import Path

import numpy as np

from csiloc_ros.errors import FileError, InputWarning
from csiloc_ros.formats.files import PathLike, pieces
from csiloc_ros.formats.tables.table import read_table, write_table
from csiloc_ros.formats.tools import dwm1001
from csiloc_ros.maps.anchors import Anchors


def read_anchors(path: PathLike) -> Anchors:
    if dwm1001.is_output(next(pieces(path, 2**40, 2**16), b"")):
        return dwm1001.read_anchors(path)
    table = read_table(path, strict=True)
    table.require("id", "x", "y")
    ids = table.ids()
    table.refuse("id", ids == "", "is empty; name the anchor or delete the row")
    first = np.unique(ids, return_index=True)[1]
    for row in np.setdiff1d(np.arange(len(ids)), first)[:1]:
        raise FileError(path, f"anchor {ids[row]} is listed twice; keep one row", table.lines[row])
    yaw = table.numbers("yaw", np.nan)
    if (abs(yaw) > 2 * np.pi + 1e-3).any():
        warnings.warn(f"{path}: yaw is taken to be in degrees, for radians cannot be so large", InputWarning, 2)
        yaw = np.radians(yaw)
    floor = table.floors() if table.has("floor") else None
    return Anchors(ids, np.c_[table.places(), table.numbers("z", np.nan)], floor, yaw if table.has("yaw") else None)


def write_anchors(path: PathLike, anchors: Anchors, **more: np.ndarray) -> None:
    x, y, z = anchors.xyz.T
    heights = {} if np.isnan(z).all() else {"z": z}
    floors = {} if anchors.floor is None else {"floor": anchors.floor}
    yaws = {} if anchors.yaw is None else {"yaw": anchors.yaw}
    write_table(path, {"id": anchors.ids, "x": x, "y": y, **heights, **floors, **yaws, **more})


def tags_setting(given: str) -> str:
    """From a table's name, or from the setting itself."""
    return given if not given or ("," in given and not Path(given).exists()) else read_tags(given)


def read_tags(path: PathLike) -> str:
    """A table tag,x,y and optionally z, in the form of the setting `tags`."""
    table = read_table(path, strict=True)
    table.require("tag", "x", "y")
    rows = zip(table.text("tag"), *table.points("x", "y").T.tolist(), table.numbers("z", 0.0).tolist(), strict=True)
    return " ".join(f"{name}:{x},{y},{z}" for name, x, y, z in rows)
