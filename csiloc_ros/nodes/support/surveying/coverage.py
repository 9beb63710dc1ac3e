"""How much of a floor a survey covers. Importable without ROS."""

from __future__ import annotations

from collections import Counter
from pathlib import Path

import numpy as np

from csiloc_ros.formats.surveys import read_survey

CELL = 1.0  # m, the side of a square


class Coverage:
    def __init__(self, folder: Path, floor: int) -> None:
        """It starts from what the folder holds."""
        self.seconds: Counter[tuple[int, int]] = Counter()  # that have a reading, in each square
        self._last_second: dict[tuple[int, int], float] = {}
        for file in sorted(folder.glob("[!.]*")):  # one by one, as hours of CSI may not fit in memory
            for part in read_survey([file]).parts:
                rows = np.floor(np.c_[part.t, part.xy / CELL])[part.floor == floor]
                for second, column, row in np.unique(rows, axis=0).tolist():
                    self.add(second, complex(column, row) * CELL)

    def add(self, t: float, place: complex) -> None:
        square = int(place.real // CELL), int(place.imag // CELL)
        self.seconds[square] += self._last_second.get(square) != t // 1
        self._last_second[square] = t // 1

    @property
    def area(self) -> float:
        return len(self.seconds) * CELL**2
