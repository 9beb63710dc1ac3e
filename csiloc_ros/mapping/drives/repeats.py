"""A drive that is given twice would close perfect loops with itself, and pass every cross-validation."""

from __future__ import annotations

import zlib

import numpy as np

from csiloc_ros.maps.drive import Drive
from csiloc_ros.maps.survey import Survey
from csiloc_ros.measurements import Range

_RUN, _KEPT = 40, 32  # readings in a row that are hashed together, and the hashes that a drive is known by
_PRIME, _NONE = np.uint64(0x9E3779B97F4A7C15), np.empty(0, np.uint64)


def hashes_of(survey: Survey) -> np.ndarray:
    """Of each run of its readings, ascending. A copy shares them, whatever its format and its clock."""
    parts = [_hashes(each.t, each.id, each.rssi) for each in filter(None, [survey.rssi])]
    parts += [_hashes(each.t, each.id, abs(each.csi[:, 0, 0, 0])) for each in filter(None, [survey.csi])]
    parts += [_hashes(each.t, each.id, each.range) for each in filter(None, [survey.ranges])]
    return np.unique(np.concatenate([_NONE, *parts]))


def signature(drive: Drive, heard: Survey) -> np.ndarray:
    """Its least hashes (MinHash)."""
    ranges = [(each.t, each.id, each.range) for each in drive.log if isinstance(each, Range)]
    return np.union1d(hashes_of(heard), _hashes(*map(np.array, zip(*ranges, strict=True))) if ranges else _NONE)[:_KEPT]


def is_repeat(own: np.ndarray, *known: np.ndarray) -> bool:
    """Whether most of a drive with this signature is among the `known` hashes."""
    return len(own) == _KEPT and np.isin(own, np.concatenate(known)).mean() > 0.5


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
