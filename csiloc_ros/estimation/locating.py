"""What every static method offers."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Protocol, runtime_checkable

import numpy as np

from csiloc_ros.estimation.windowing import observations
from csiloc_ros.measurements import Estimate, Measurement, Observation
from csiloc_ros.settings import Settings


class Locator(Protocol):
    def locate(self, observation: Observation) -> Estimate | None:
        """A fix from this observation alone, or None if the method has no use for it."""


@runtime_checkable
class LikelihoodLocator(Locator, Protocol):
    def log_likelihood(self, observation: Observation, xy: np.ndarray, floor: np.ndarray) -> np.ndarray | None:
        """log p(observation | place) up to a constant, at `xy` (n, 2) on `floor` (n,); None as for `locate`."""


def locate_all(locator: Locator, measurements: Iterable[Measurement], settings: Settings) -> Iterator[Estimate]:
    """One independent fix per scan or window of a log."""
    fixes = map(locator.locate, observations(measurements, settings))
    return (fix for fix in fixes if fix is not None)
