"""One radio often serves many network names, each with its own address. It is still one witness."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np


@dataclass(frozen=True, eq=False)
class Radios:
    ids: np.ndarray
    number: np.ndarray  # of the radio behind each id

    def __len__(self) -> int:
        return int(self.number.max()) + 1

    def numbers(self, ids: Iterable[str]) -> np.ndarray:
        """-1 for an id that is not known."""
        return np.array([self._number.get(name, -1) for name in ids], dtype=int)

    @cached_property
    def _number(self) -> dict[str, int]:
        return dict(zip(self.ids.tolist(), self.number.tolist(), strict=True))
