"""A drive that is given twice would close perfect loops with itself, and pass every cross-validation."""

from __future__ import annotations

import zlib
from dataclasses import replace

import numpy as np

from csiloc_ros.maps.drive import Drive
from csiloc_ros.maps.survey import Survey
from csiloc_ros.measurements import Range

_RUN, _KEPT = 40, 32  # readings in a row that are hashed together, and the hashes that a drive is known by
_PRIME, _NONE = np.uint64(0x9E3779B97F4A7C15), np.empty(0, np.uint64)


def hashes_of(survey: Survey) -> np.ndarray:
    """Of each run of its readings. A copy shares them, whatever its format and its clock."""
    return np.concatenate([_NONE, *(_hashes(*columns) for columns in _readings(survey).values())])


def unrepeated(drive: Drive, heard: Survey, known: np.ndarray) -> tuple[Survey | None, np.ndarray]:
    """What it heard, but for the kinds whose hashes are `known`; None if all are. And a few to know it by (MinHash)."""
    kinds = _readings(heard)
    if ranges := [(each.t, each.id, each.range) for each in drive.log if isinstance(each, Range)]:
        kinds["ranges"] = tuple(map(np.array, zip(*ranges, strict=True)))
    least = {name: np.unique(_hashes(*columns))[:_KEPT] for name, columns in kinds.items()}
    repeated = [name for name, own in least.items() if len(own) == _KEPT and np.isin(own, known).mean() > 0.5]
    if repeated and len(repeated) == len(kinds):
        return None, _NONE
    return replace(heard, **dict.fromkeys(repeated)), np.concatenate([_NONE, *least.values()])  # type: ignore[arg-type]


def _readings(survey: Survey) -> dict[str, tuple[np.ndarray, ...]]:
    """Stamps, ids and one number for each."""
    columns = {"rssi": "rssi", "csi": "csi", "ranges": "range", "bearings": "azimuth", "magnetic": "field"}
    parts = {name: (part, getattr(part, column)) for name, column in columns.items() if (part := getattr(survey, name))}
    return {name: (part.t, part.id, abs(values.reshape(len(part), -1)[:, 0])) for name, (part, values) in parts.items()}


def _hashes(t: np.ndarray, ids: np.ndarray, values: np.ndarray) -> np.ndarray:
    names, number = np.unique(ids, return_inverse=True)
    codes = np.array([zlib.crc32(name.encode()) for name in names.tolist()], np.uint64)[number]
    codes = (codes * _PRIME + np.rint(np.nan_to_num(values) * 100).astype(np.int64).view(np.uint64))[
        np.lexsort((number, t))
    ]
    hashes = np.zeros(max(len(codes) - _RUN + 1, 0), np.uint64)
    for shift in range(_RUN):
        hashes = hashes * _PRIME + codes[shift : shift + len(hashes)]
    return hashes
