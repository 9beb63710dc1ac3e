"""Surveys: logs whose rows also say where they were measured."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields
from typing import Any

import numpy as np

from csiloc_ros.errors import FileError
from csiloc_ros.formats.csi_arrays import arrays_from, is_npz, packets_from, read_csi_arrays, write_csi_arrays
from csiloc_ros.formats.files import PathLike
from csiloc_ros.formats.tables import read_table, write_table
from csiloc_ros.maps.survey import CsiReadings, RangeReadings, Readings, RssiReadings, Survey

_Columns = Mapping[str, np.ndarray]


def read_survey(paths: Iterable[PathLike]) -> Survey:
    files = [_csi_columns(path) if is_npz(path) else _table_columns(path) for path in paths]
    return Survey(
        rssi=_join(RssiReadings, [columns for columns in files if "age" in columns]),
        csi=_join(CsiReadings, [columns for columns in files if "csi" in columns]),
        ranges=_join(RangeReadings, [columns for columns in files if "range" in columns]),
        has_floors=any("floor" in columns for columns in files),
    )


def _csi_columns(path: PathLike) -> _Columns:
    arrays = read_csi_arrays(path)
    if "x" not in arrays or "y" not in arrays:
        raise FileError(path, "has no arrays x and y; a survey says where each packet was received")
    return {**arrays, "xy": np.stack([arrays["x"], arrays["y"]], axis=-1).astype(float)}


def _table_columns(path: PathLike) -> _Columns:
    table = read_table(path)
    value = "range" if table.has("range") else "rssi"
    table.require("t", "x", "y", "id", value)
    columns = {"t": table.numbers("t"), "xy": table.points("x", "y"), value: table.numbers(value)}
    columns |= {"id": table.text("id"), "device": table.text("device")}
    if value == "rssi":
        columns["age"] = table.numbers("age", 0.0)
    if table.has("floor"):
        columns["floor"] = table.numbers("floor").astype(int)
    return columns


def _join(kind: type[Readings], files: Sequence[_Columns]) -> Any:
    if not files:
        return None
    files = [{"floor": np.zeros(len(each["t"]), int), "device": np.full(len(each["t"]), ""), **each} for each in files]
    joined = arrays_from([packet for each in files for packet in packets_from(each)]) if kind is CsiReadings else {}
    for name in {field.name for field in fields(kind)} - joined.keys():
        joined[name] = np.concatenate([each[name] for each in files])
    return kind(**joined)


def write_survey(path: PathLike, readings: Readings) -> None:
    """CSI as .npz, anything else as CSV. Floor, device and age are left out where they say nothing."""
    rest = {name: column for name, column in vars(readings).items() if name not in ("t", "xy")}
    for name, blank in (("floor", 0), ("device", ""), ("age", 0.0)):
        if name in rest and (rest[name] == blank).all():
            del rest[name]
    write = write_csi_arrays if isinstance(readings, CsiReadings) else write_table
    write(path, {"t": readings.t, "x": readings.xy[:, 0], "y": readings.xy[:, 1], **rest})
