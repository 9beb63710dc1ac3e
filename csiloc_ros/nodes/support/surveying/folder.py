"""Measurements on disk, in files that grow while they are recorded. Importable without ROS."""

from __future__ import annotations

import itertools
import os
import time
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

from csiloc_ros.errors import FileError
from csiloc_ros.formats.files import PathLike
from csiloc_ros.formats.logs import suffix_for, write_log
from csiloc_ros.formats.surveys import write_placed
from csiloc_ros.kinds import kind_for
from csiloc_ros.measurements import CsiPacket, LaserScan, Measurement, Scan

_FULL = 3000  # rows in a file that is quick to write again
_VALUES_IN_A_ROW = 30  # of an array, that take as long to write
_NUMBERS = itertools.count()  # of this process, in which two folders may begin within a second


@dataclass
class _File:
    path: Path
    measurements: list[Measurement] = field(default_factory=list)
    places: list[complex] = field(default_factory=list)
    unsaved: int = 0


class Folder:
    """Each kind's newest file is replaced whole at every `save`, until it is full. Older files are never touched.

    So a kill or a power cut leaves no torn file, and `csiloc build` may read the folder at any time.
    """

    def __init__(self, path: PathLike, floor: int = 0, device: str = "", target: str = "") -> None:
        self.path, self._floor, self._device, self._target = writable(path), floor, device, target
        self.saved: Counter[str] = Counter()  # the measurements of this recording, by kind
        self._names = (f"{time.strftime('%Y%m%d-%H%M%S')}-{os.getpid()}-{n:05d}" for n in _NUMBERS)
        self._open: dict[type, _File] = {}

    def add(self, measurement: Measurement, place: complex | None = None) -> None:
        """With places, the files are a survey's, and otherwise logs."""
        if (kind := type(measurement)) not in self._open:
            suffix = suffix_for(kind, ".csv.gz" if place is None else ".csv")
            self._open[kind] = _File(self.path / f"{kind_for(kind).name}-{next(self._names)}{suffix}")
        file = self._open[kind]
        file.measurements.append(measurement)
        file.places += [] if place is None else [place]
        file.unsaved += 1

    def save(self) -> bool:
        """Whether there was anything new."""
        changed = {kind: file for kind, file in self._open.items() if file.unsaved}
        for kind, file in changed.items():
            if file.places:
                write_placed(file.path, file.measurements, file.places, self._floor, self._device)
            else:
                write_log(
                    file.path, file.measurements, [self._target] * len(file.measurements) if self._target else None
                )
            self.saved[kind_for(kind).name] += file.unsaved
            file.unsaved = 0
            if sum(map(_rows, file.measurements)) >= _FULL:
                del self._open[kind]
        return bool(changed)


def _rows(measurement: Measurement) -> float:
    if isinstance(measurement, CsiPacket):
        return measurement.csi.size / _VALUES_IN_A_ROW
    if isinstance(measurement, LaserScan):
        return len(measurement.ranges) / _VALUES_IN_A_ROW
    return len(measurement.ids) if isinstance(measurement, Scan) else 1


def writable(path: PathLike) -> Path:
    folder = Path(path).expanduser().absolute()
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise FileError(path, f"cannot be a survey's folder: {error.strerror}; choose another output") from error
    if not os.access(folder, os.W_OK):
        raise FileError(path, "cannot be written; choose another output")
    return folder
