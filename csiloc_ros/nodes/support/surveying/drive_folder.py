"""Drives on disk that grow while they are recorded. Importable without ROS."""

from __future__ import annotations

import itertools
import os
import shutil
import time
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from csiloc_ros.formats.drives import write_marks
from csiloc_ros.formats.files import PathLike
from csiloc_ros.formats.logs import NAMES, write_log
from csiloc_ros.maps.drive import Mark
from csiloc_ros.measurements import CsiPacket, Measurement, Scan
from csiloc_ros.nodes.support.surveying.folder import writable_folder

_FULL = 3000  # rows in a file that is quick to write again
_PARTS = 8  # drives that share the limit, so that it never costs all that was recorded
_LOOPED = 5.0  # s by which stamps go back when a recording starts again
_OURS = "drive-????????-??????-*"


class DriveFolder:
    """A folder for each drive. As in a survey's folder, no file is ever torn."""

    def __init__(self, path: PathLike, limit: float = 0.0) -> None:
        """Beyond `limit` bytes, the oldest drives that a recorder made here are deleted. 0 keeps them all."""
        self.path, self._limit = writable_folder(path), limit
        self.saved: Counter[str] = Counter()
        self._numbers = itertools.count()
        self._begin()

    def add(self, measurements: Sequence[Measurement]) -> None:
        for each in measurements:
            kind = type(each)
            if each.t < self._newest.get(kind, each.t) - _LOOPED:
                self.save()
                self._begin()
            self._newest[kind] = each.t
            name = f"{NAMES[kind]}-{{:05d}}.{'npz' if kind is CsiPacket else 'csv.gz'}"
            if kind not in self._open:
                self._open[kind] = name.format(next(self._numbers)), []
            self._open[kind][1].append(each)
            self._unsaved[kind] += 1

    def mark(self, mark: Mark) -> None:
        self._marks.append(mark)
        write_marks(writable_folder(self.drive) / "marks.csv", self._marks)

    @property
    def newest(self) -> float | None:
        """The latest stamp of this drive."""
        return max(self._newest.values(), default=None)

    def save(self) -> None:
        for kind in list(self._unsaved):
            name, held = self._open[kind]
            write_log(writable_folder(self.drive) / name, held)
            self.saved[NAMES[kind]] += self._unsaved.pop(kind)
            if sum(map(_rows, held)) >= _FULL:
                del self._open[kind]
        if self._limit and self.drive.exists():
            self._keep_to_limit()

    def _begin(self) -> None:
        self.drive = self.path / f"drive-{time.strftime('%Y%m%d-%H%M%S')}-{os.getpid()}-{next(self._numbers):05d}"
        self._open: dict[type, tuple[str, list[Measurement]]] = {}
        self._unsaved: Counter[type] = Counter()
        self._newest: dict[type, float] = {}
        self._marks: list[Mark] = []
        self._older = {each: _size(each) for each in sorted(self.path.glob(_OURS))} if self._limit else {}

    def _keep_to_limit(self) -> None:
        size = _size(self.drive)
        while self._older and sum(self._older.values()) + size > self._limit * (1 - 1 / _PARTS):
            shutil.rmtree(oldest := next(iter(self._older)), ignore_errors=True)
            del self._older[oldest]
        if size > self._limit / _PARTS:
            self._begin()


def _rows(measurement: Measurement) -> int:
    if isinstance(measurement, CsiPacket):
        return measurement.csi.size // 30
    return len(measurement.ids) if isinstance(measurement, Scan) else 1


def _size(folder: Path) -> int:
    return sum(each.stat().st_size for each in folder.iterdir())
