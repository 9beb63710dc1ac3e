"""Gather single packets and ranges into observations that each describe one place."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

from csiloc_ros.kinds import KINDS, Window
from csiloc_ros.measurements import Observation
from csiloc_ros.settings import Settings


@dataclass
class _Gathering:
    window: Window
    length: float
    held: list[Any] = field(default_factory=list)

    def is_due(self, t: float) -> bool:
        return bool(self.held) and t > self.held[-1].t and t - self.held[0].t >= self.length

    def close(self) -> Observation:
        held, self.held = self.held, []
        return self.window.gather(held)


class Windower:
    """Takes measurements in time order and hands back each observation once it is complete.

    What is whole passes straight through. Anything else waits until a later stamp shows that its window is over.
    """

    def __init__(self, settings: Settings) -> None:
        self._gatherings = {
            kind.record: _Gathering(kind.window, kind.window.length(settings)) for kind in KINDS if kind.window
        }
        self._unwindowed = {kind.record for kind in KINDS if kind.sensors and not kind.window}

    def push(self, measurement: Any) -> list[Observation]:
        """Any stamped record moves the clock on; only those that a sensor model takes are kept."""
        complete = self.flush(measurement.t)
        if gathering := self._gatherings.get(type(measurement)):
            gathering.held.append(measurement)
            if len(gathering.held) == 1 and gathering.window.is_whole(measurement):
                complete.append(gathering.close())
        elif type(measurement) in self._unwindowed:
            complete.append(measurement)
        return complete

    def flush(self, t: float = math.inf) -> list[Observation]:
        """Close the windows that are over at `t`; by default all of them."""
        closed = [each.close() for each in self._gatherings.values() if each.is_due(t)]
        return sorted(closed, key=lambda observation: observation.t)


def observations(measurements: Iterable[Any], settings: Settings) -> Iterator[Observation]:
    """Every observation in a log."""
    windower = Windower(settings)
    for measurement in measurements:
        yield from windower.push(measurement)
    yield from windower.flush()
