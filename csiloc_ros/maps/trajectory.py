"""Where something really was."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Trajectory:
    t: np.ndarray  # ascending
    xy: np.ndarray  # (n, 2)
    floor: np.ndarray | None = None

    def __len__(self) -> int:
        return len(self.t)

    def at(self, t: np.ndarray) -> np.ndarray:
        """Positions (n, 2) by linear interpolation; the ends are held."""
        return np.stack([np.interp(t, self.t, axis) for axis in self.xy.T], axis=-1)
