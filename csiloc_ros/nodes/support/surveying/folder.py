"""A survey on disk that grows while it is recorded. Importable without ROS."""

from __future__ import annotations

import itertools
import os
import time
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from csiloc_ros.errors import FileError
from csiloc_ros.formats.csi_arrays import arrays_from
from csiloc_ros.formats.files import PathLike
from csiloc_ros.formats.logs import NAMES
from csiloc_ros.formats.surveys import read_survey, write_survey
from csiloc_ros.maps.survey import CsiReadings, RangeReadings, Readings, RssiReadings
from csiloc_ros.measurements import CsiPacket, Range, Scan

CELL = 1.0  # m, the side of a square of coverage
_FULL = {Scan: 3000, Range: 3000, CsiPacket: 100_000}  # rows, or CSI values: a file that is quick to write again

Reading = Scan | CsiPacket | Range


class SurveyFolder:
    """Each kind's newest file is replaced whole at every `save`, until it is full. Older files are never touched.

    So a kill or a power cut leaves no torn file, and `csiloc build` may read the folder at any time.
    """

    def __init__(self, path: PathLike, floor: int = 0, device: str = "") -> None:
        self.path, self._floor, self._device = writable_folder(path), floor, device
        self.saved: Counter[str] = Counter()  # scans, packets and ranges of this recording
        self.coverage: Counter[tuple[int, int]] = Counter()  # the seconds with a reading, in each square of this floor
        self._last_second: dict[tuple[int, int], int] = {}
        self._names = (f"{time.strftime('%Y%m%d-%H%M%S')}-{os.getpid()}-{n:05d}" for n in itertools.count())
        self._open: dict[type, tuple[str, list[tuple[Any, complex]]]] = {}
        self._unsaved: Counter[type] = Counter()
        for file in sorted(self.path.glob("[!.]*")):  # one by one, as hours of CSI may not fit in memory
            for part in read_survey([file]).parts:
                here = part.floor == floor
                self._cover(part.t[here], part.xy[here])

    def add(self, reading: Reading, position: complex) -> None:
        kind = type(reading)
        if kind not in self._open:
            self._open[kind] = f"{NAMES[kind]}-{next(self._names)}.{'npz' if kind is CsiPacket else 'csv'}", []
        self._open[kind][1].append((reading, position))
        self._unsaved[kind] += 1

    def save(self) -> bool:
        """Whether there was anything new."""
        unsaved = list(self._unsaved.items())
        for kind, count in unsaved:
            name, placed = self._open[kind]
            readings = self._columns(*zip(*placed, strict=True))
            write_survey(self.path / name, readings)
            self.saved[NAMES[kind]] += self._unsaved.pop(kind)
            new = placed[-count:]
            self._cover(np.array([each.t for each, _ in new]), _as_xy([position for _, position in new]))
            if (readings.csi.size if isinstance(readings, CsiReadings) else len(readings)) >= _FULL[kind]:
                del self._open[kind]
        return bool(unsaved)

    def _columns(self, readings: Sequence[Any], positions: Sequence[complex]) -> Readings:
        rows = [len(each.ids) if isinstance(each, Scan) else 1 for each in readings]
        where = (
            np.repeat([each.t for each in readings], rows),
            np.repeat(_as_xy(positions), rows, axis=0),
            np.full(sum(rows), self._floor),
            np.full(sum(rows), self._device),
        )
        if isinstance(readings[0], Scan):
            columns = (np.concatenate([getattr(each, name) for each in readings]) for name in ("ids", "rssi", "age"))
            return RssiReadings(*where, *columns)
        if isinstance(readings[0], Range):
            return RangeReadings(*where, *(np.array([getattr(r, name) for r in readings]) for name in ("id", "range")))
        arrays = arrays_from(readings)
        return CsiReadings(*where, *(arrays[name] for name in ("id", "rssi", "csi", "subcarriers")))

    def _cover(self, t: np.ndarray, xy: np.ndarray) -> None:
        for second, column, row in np.unique(np.floor(np.c_[t, xy / CELL]).astype(np.int64), axis=0).tolist():
            self.coverage[column, row] += self._last_second.get((column, row)) != second
            self._last_second[column, row] = second


def writable_folder(path: PathLike) -> Path:
    folder = Path(path).expanduser().absolute()
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise FileError(path, f"cannot be a survey's folder: {error.strerror}; choose another output") from error
    if not os.access(folder, os.W_OK):
        raise FileError(path, "cannot be written; choose another output")
    return folder


def _as_xy(positions: Sequence[complex]) -> np.ndarray:
    return np.array(positions, complex).view(float).reshape(-1, 2)
