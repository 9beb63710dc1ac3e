"""What arrives, kept as drives: a folder for each target, and in it one for each visit. Importable without ROS."""

from __future__ import annotations

import math
import re
import zlib
from dataclasses import dataclass
from pathlib import Path

from csiloc_ros.crowd.batch import Batch
from csiloc_ros.crowd.logs import as_log
from csiloc_ros.estimation.tracking import LONGEST_SILENCE
from csiloc_ros.nodes.support.surveying.drive_folder import DriveFolder
from csiloc_ros.nodes.support.surveying.folder import writable

_SAVING_PERIOD = 5.0  # s
_SAVED_AT_ONCE = 4  # folders, so that a crowd's do not hold up one batch


@dataclass
class _Visit:
    folder: DriveFolder
    saved: float
    heard: float = math.nan


class Recorder:
    def __init__(self, root: str, limit: float) -> None:
        """`limit` is in bytes, for each target."""
        self._root, self._limit, self._visits = writable(root), limit, dict[str, _Visit]()

    def add(self, batch: Batch) -> None:
        for target, measurement in sorted(as_log(batch), key=lambda each: each[1].t):
            if target not in self._visits:
                folder = DriveFolder(self._root / _folder_name(target), self._limit, target=target)
                self._visits[target] = _Visit(folder, batch.t)
            self._visits[target].folder.add(measurement)
            self._visits[target].heard = batch.t
        due = [each for each in self._visits.items() if abs(batch.t - each[1].saved) >= _SAVING_PERIOD]
        for target, visit in sorted(due, key=lambda each: each[1].saved)[:_SAVED_AT_ONCE]:
            visit.saved = batch.t
            if abs(batch.t - visit.heard) > LONGEST_SILENCE:
                del self._visits[target]
            visit.folder.save()

    def close(self) -> None:
        for visit in self._visits.values():
            visit.folder.save()


def recorded_in(path: str) -> list[Path]:
    """The drives of a recording, or of one of its targets. Any other log stands for itself."""
    return sorted(Path(path).glob("drive-*/")) or sorted(Path(path).glob("*/drive-*/")) or [Path(path)]


def _folder_name(target: str) -> str:
    """An id may hold a slash, or be `..`."""
    plain = re.sub(r"[^\w-]", "_", target, flags=re.ASCII)
    return target if plain == target else f"{plain}-{zlib.crc32(target.encode()):08x}"
