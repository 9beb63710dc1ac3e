"""A folder for each drive that is recorded. Importable without ROS."""

from __future__ import annotations

import math
import shutil
from collections.abc import Callable
from pathlib import Path

from csiloc_ros.errors import CsilocError
from csiloc_ros.formats.drives import write_antenna, write_marks
from csiloc_ros.formats.files import PathLike
from csiloc_ros.maps.drive import Mark
from csiloc_ros.measurements import Estimate, Measurement
from csiloc_ros.nodes.support.surveying.folder import Folder

_PARTS = 8  # drives that share the limit, so that it never costs all that was recorded
_LOOPED = 5.0  # s by which stamps go back when a recording starts again
_MARKS_APART, _SURE = 2.0, 0.4  # m
_OURS = "drive-????????-??????-*"


class DriveFolder(Folder):
    """`path` is the drive under way, within `root`."""

    _saved_antenna: complex

    def __init__(
        self, root: PathLike, limit: float = 0.0, antenna: Callable[[], complex] = complex, target: str = ""
    ) -> None:
        """Beyond `limit` bytes, the oldest drives that a recorder made here are deleted. 0 keeps them all."""
        super().__init__(root, target=target)
        self.root, self._limit, self._antenna = self.path, limit, antenna
        self._begin()

    def add(self, measurement: Measurement, place: complex | None = None) -> None:
        if measurement.t < self._newest.get(type(measurement), measurement.t) - _LOOPED:
            self.save()
            self._begin()
        self._newest[type(measurement)] = measurement.t
        super().add(measurement, place)

    def mark(self, x: float, y: float, yaw: float | None, floor: int | None) -> None:
        """Now, by the measurements' clock."""
        if not self._newest:
            raise CsilocError("nothing has been measured yet; click again once it has")
        self._marks.append(Mark(max(self._newest.values()), x, y, yaw, floor))
        write_marks(self.path / "marks.csv", self._marks)

    def mark_pose(self, pose: Estimate) -> None:
        """Of AMCL or SLAM: if it is sure, of this drive, and some way from the last mark."""
        is_new = not self._marks or math.dist(self._marks[-1][1:3], pose.xy) > _MARKS_APART
        is_current = abs(pose.t - max(self._newest.values(), default=math.inf)) < _LOOPED
        if is_new and is_current and pose.covariance.trace() < _SURE**2:
            self._marks.append(Mark(pose.t, pose.x, pose.y, pose.yaw, pose.floor))
            write_marks(self.path / "marks.csv", self._marks)

    def save(self) -> bool:
        is_new = super().save()
        if self._newest and (antenna := self._antenna()) != self._saved_antenna:
            write_antenna(self.path, antenna)
            self._saved_antenna = antenna
        if self._limit and is_new:
            self._keep_to_limit()
        return is_new

    def _begin(self) -> None:
        self.path, self._open = self.root / f"drive-{next(self._names)}", {}
        self._saved_antenna = 0j
        self._newest: dict[type, float] = {}
        self._marks: list[Mark] = []
        self._older = {each: _size(each) for each in sorted(self.root.glob(_OURS))} if self._limit else {}

    def _keep_to_limit(self) -> None:
        size = _size(self.path)
        while self._older and sum(self._older.values()) + size > self._limit * (1 - 1 / _PARTS):
            shutil.rmtree(oldest := next(iter(self._older)), ignore_errors=True)
            del self._older[oldest]
        if size > self._limit / _PARTS:
            self._begin()


def _size(folder: Path) -> int:
    return sum(each.stat().st_size for each in folder.iterdir())
