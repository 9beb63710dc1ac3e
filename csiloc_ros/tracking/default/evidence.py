"""What the tracker needs from a radio, whatever its kind."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np


@dataclass(frozen=True, eq=False)
class Places:
    """Points that cover everywhere the receiver could be, each standing for a patch of `size` metres."""

    xy: np.ndarray
    floor: np.ndarray
    log_prior: np.ndarray  # normalised
    size: float


@dataclass(frozen=True, eq=False)
class Evidence:
    """What one observation says about where the receiver was at `t`."""

    t: float
    at: Callable[[np.ndarray, np.ndarray], np.ndarray]  # log-likelihood at xy (n, 2) and floor (n,)
    places: Places
    everywhere: np.ndarray  # the same log-likelihood at `places`
    novelty: float  # 0 to 1: how much of it is news, since errors repeat from one observation to the next
    blur: float  # m: the error that no number of such observations averages away


class Sensor(Protocol):
    def evidence(self, observation: Any, travelled: float) -> Evidence | None:
        """`travelled` counts the metres since tracking began. None if the observation is of no use."""

    def adapt(self, xy: np.ndarray, floor: np.ndarray, weights: np.ndarray) -> None:
        """Learn about the radios from the last observation, given where it is now thought to have been made."""
