"""Laser scans as an .npz: `t`, `ranges` (scan, beam), `angle_min`, `angle_increment`, `range_max` and `mount`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from csiloc_ros.errors import FileError
from csiloc_ros.formats.csi_arrays import load_arrays
from csiloc_ros.formats.files import PathLike, replacing
from csiloc_ros.measurements import LaserScan

_GEOMETRY = ("angle_min", "angle_increment", "range_max")


def read_laser(path: PathLike) -> list[LaserScan]:
    """All but `t` and `ranges` may be given once, or for each scan."""
    arrays = {"mount": np.zeros(3), "range_max": np.array(1e3)} | load_arrays(
        path, ("t", "ranges", "mount", *_GEOMETRY)
    )
    if missing := [name for name in ("t", *_GEOMETRY) if name not in arrays]:
        raise FileError(path, f"has ranges, but no array {', '.join(missing)}")
    t, ranges = arrays["t"], arrays["ranges"]
    if ranges.ndim != 2 or t.shape != ranges.shape[:1]:
        raise FileError(path, f"ranges must have a row for each t, not the shape {ranges.shape} for {t.shape}")
    for name, values in arrays.items():
        shape = (3,) * (name == "mount")
        if values.dtype.kind not in "iuf" or not (name == "ranges" or np.isfinite(values).all()):
            raise FileError(path, f"{name} must hold finite real numbers")
        if name != "ranges" and values.shape not in (shape, t.shape + shape):
            raise FileError(path, f"{name} must have the shape {shape} or {t.shape + shape}, not {values.shape}")
    if (abs(arrays["angle_increment"]) * np.isfinite(ranges).sum(axis=1) > 4 * np.pi).any():
        raise FileError(path, "its beams span more than two turns; give the angles in radians")
    geometry = (np.broadcast_to(arrays[name], t.shape).tolist() for name in _GEOMETRY)
    mounts = map(tuple, np.broadcast_to(arrays["mount"], (len(t), 3)).tolist())
    return list(map(LaserScan, t.astype(float).tolist(), ranges.astype(np.float32), *geometry, mounts))


def write_laser(path: PathLike, scans: Sequence[LaserScan]) -> None:
    ranges = np.full((len(scans), max(len(scan.ranges) for scan in scans)), np.nan, np.float32)
    for row, scan in zip(ranges, scans, strict=True):
        row[: len(scan.ranges)] = scan.ranges
    columns: dict[str, Any] = {
        name: np.array([getattr(scan, name) for scan in scans]) for name in ("mount", *_GEOMETRY)
    }
    columns = {name: each[0] if (each == each[0]).all() else each for name, each in columns.items()}
    with replacing(path) as stream:
        np.savez_compressed(stream, t=[scan.t for scan in scans], ranges=ranges, **columns)
