"""Anchor tables: id,x,y and optionally z."""

from __future__ import annotations

import numpy as np

from csiloc_ros.errors import FileError
from csiloc_ros.formats.files import PathLike
from csiloc_ros.formats.tables.table import read_table, write_table
from csiloc_ros.maps.anchors import Anchors


def read_anchors(path: PathLike) -> Anchors:
    table = read_table(path)
    table.require("id", "x", "y")
    ids = table.ids()
    table.refuse("id", ids == "", "is empty; name the anchor or delete the row")
    first = np.unique(ids, return_index=True)[1]
    for row in np.setdiff1d(np.arange(len(ids)), first)[:1]:
        raise FileError(path, f"anchor {ids[row]} is listed twice; keep one row", table.lines[row])
    return Anchors(ids, np.c_[table.places(), table.numbers("z", np.nan)])


def write_anchors(path: PathLike, anchors: Anchors) -> None:
    x, y, z = anchors.xyz.T
    heights = {} if np.isnan(z).all() else {"z": z}
    write_table(path, {"id": anchors.ids, "x": x, "y": y, **heights})
