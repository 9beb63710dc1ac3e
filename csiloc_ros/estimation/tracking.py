"""What every tracking method offers."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Protocol

from csiloc_ros.measurements import Estimate, Measurement

ESTIMATE_PERIOD = 0.1  # s
LONGEST_SILENCE = 60.0  # s without any measurement, after which a log's estimates pause until the next one


class Tracker(Protocol):
    def update(self, measurement: Measurement | Estimate) -> None:
        """Take the next measurement, or an initial pose. One that comes a little late is still used."""

    def estimate(self, t: float) -> Estimate | None:
        """The pose at `t` from what has come so far; None before the first fix. Asking changes nothing."""


def track_all(tracker: Tracker, measurements: Iterable[Measurement]) -> Iterator[Estimate]:
    """Causal estimates at a steady rate through a log in time order."""
    estimates = map(tracker.estimate, _instants_while_feeding(tracker, measurements))
    return (estimate for estimate in estimates if estimate is not None)


def _instants_while_feeding(tracker: Tracker, measurements: Iterable[Measurement]) -> Iterator[float]:
    start = latest = None
    tick = 0
    for measurement in measurements:
        if start is None or latest is None:
            start = latest = measurement.t
        while (instant := start + tick * ESTIMATE_PERIOD) < min(measurement.t, latest + LONGEST_SILENCE):
            yield instant
            tick += 1
        if instant < measurement.t:
            start, tick = measurement.t, 0
        tracker.update(measurement)
        latest = measurement.t
    if start is not None:
        yield start + tick * ESTIMATE_PERIOD
