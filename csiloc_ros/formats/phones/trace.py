"""What any phone's log holds, and how its separate sensors become measurements."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from itertools import starmap

import numpy as np

from csiloc_ros.formats.files import PathLike
from csiloc_ros.formats.skipping import warn_skipped
from csiloc_ros.formats.text import read_text
from csiloc_ros.maps.drive import Mark
from csiloc_ros.measurements import Imu, MagneticField, Measurement, Scan
from csiloc_ros.signals.ids import canonical_id


@dataclass
class Trace:
    """Each row starts with its stamp."""

    rows: dict[str, list[tuple]] = field(default_factory=lambda: defaultdict(list))  # by sensor
    marks: list[Mark] = field(default_factory=list)
    in_degrees: bool = False  # x is then the longitude
    others: list[Measurement] = field(default_factory=list)

    def measurements(self) -> list[Measurement]:
        fields = starmap(MagneticField, self.rows["field"])
        return sorted(
            [*self._imu(), *fields, *self._scans("wifi"), *self._scans("ble"), *self.others], key=lambda each: each.t
        )

    def _scans(self, radio: str) -> list[Scan]:
        """Rows are t, id, level and age."""
        together = defaultdict(list)
        for t, name, level, age in self.rows[radio]:
            if -127 < level < 0:
                together[t].append((canonical_id(name), level, age))
        columns = {t: list(zip(*entries, strict=True)) for t, entries in together.items()}
        return [Scan(t, ids, np.array(levels), np.array(ages)) for t, (ids, levels, ages) in columns.items()]

    def _imu(self) -> list[Imu]:
        """At the accelerometer's stamps, with the nearest sample of the others."""
        if not len(force := np.array(self.rows["force"]).reshape(-1, 4)):
            return []

        def nearest(sensor: str) -> np.ndarray:
            rows = np.array(sorted(self.rows[sensor]))
            return rows[np.interp(force[:, 0], rows[:, 0], np.arange(len(rows))).round().astype(int), 1:]

        rates = nearest("rate") if self.rows["rate"] else np.zeros((len(force), 3))
        turns: list = [None] * len(force)
        if self.rows["rotation"]:  # Android leaves out w
            xyz = nearest("rotation")
            turns = list(map(tuple, np.c_[xyz, np.sqrt((1 - (xyz**2).sum(axis=1)).clip(0))].tolist()))
        return [
            Imu(row[0], (row[1], row[2], row[3]), (rate[0], rate[1], rate[2]), turn)
            for row, rate, turn in zip(force.tolist(), rates.tolist(), turns, strict=True)
        ]


def numbers(*cells: str) -> tuple[float, ...]:
    if not np.isfinite(sum(values := tuple(map(float, cells)))):
        raise ValueError(cells)
    return values


def read_records(
    path: PathLike, delimiter: str, kind_at: int, readers: Mapping[str, Callable[[Trace, list[str]], object]]
) -> Trace:
    """Lines of other kinds are of sensors that say nothing of the place."""
    trace, damaged = Trace(), Counter[str]()
    for line in read_text(path).splitlines():
        cells = line.split(delimiter)
        if len(cells) > kind_at and (reader := readers.get(cells[kind_at])):
            try:
                reader(trace, cells)
            except (ValueError, IndexError):
                damaged[f"of {cells[kind_at]}, damaged"] += 1
    warn_skipped(path, damaged, "line")
    return trace
