"""What every static method offers."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import Protocol, runtime_checkable

import numpy as np

from csiloc_ros.estimation.windowing import observations
from csiloc_ros.measurements import Estimate, Measurement, Observation, Range, RangeSet, Scan
from csiloc_ros.settings import Settings
from csiloc_ros.signals.scans import merge_scans


class Locator(Protocol):
    def locate(self, observation: Observation) -> Estimate | None:
        """A fix from this observation alone, or None if the method has no use for it."""


@runtime_checkable
class LikelihoodLocator(Locator, Protocol):
    def log_likelihood(self, observation: Observation, xy: np.ndarray, floor: np.ndarray) -> np.ndarray | None:
        """log p(observation | place) up to a constant, at `xy` (n, 2) on `floor` (n,); None as for `locate`."""


def locate_all(locator: Locator, measurements: Iterable[Measurement], settings: Settings) -> Iterator[Estimate]:
    """One independent fix per scan or window of a log."""
    if isinstance(locator, _TakesBoth) and locator.has_ranges:
        fixes = _with_levels(locator, measurements, settings)
    else:
        fixes = map(locator.locate, observations(measurements, settings))
    return (fix for fix in fixes if fix is not None)


@runtime_checkable
class _TakesBoth(Locator, Protocol):
    has_ranges: bool

    def locate_with(self, ranges: RangeSet, levels: Scan) -> Estimate | None: ...


def _with_levels(
    locator: _TakesBoth, measurements: Iterable[Measurement], settings: Settings
) -> Iterator[Estimate | None]:
    """Levels that have the stamp of a range go into that range's fix, and into none of their own."""
    beside: dict[float, list[Scan]] = {}

    def others() -> Iterator[Measurement]:
        for t, group in groupby(measurements, lambda each: each.t):
            together = list(group)
            if any(isinstance(each, Range) for each in together):
                beside[t] = [each for each in together if isinstance(each, Scan)]
                together = [each for each in together if not isinstance(each, Scan)]
            yield from together

    for observation in observations(others(), settings):
        if isinstance(observation, RangeSet) and (
            scans := [scan for each in observation.ranges for scan in beside.pop(each.t, ())]
        ):
            yield locator.locate_with(observation, merge_scans(scans))
        else:
            yield locator.locate(observation)
