"""Gather single packets and ranges into observations that each describe one place."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

from csiloc_ros.kinds import KINDS, Window
from csiloc_ros.measurements import Observation
from csiloc_ros.settings import Settings

_BURST = 5  # observations
_WAITS = 2.5  # times its length, for which an eager window is open when odometry carries the pose meanwhile


@dataclass
class _Gathering:
    window: Window
    length: float
    held: list[Any] = field(default_factory=list)
    waits: float = 1.0

    def is_due(self, t: float) -> bool:
        return t > self.held[-1].t and t - self.held[0].t >= self.length

    def add(self, measurement: Any) -> bool:
        """Whether it completes the window."""
        self.held.append(measurement)
        return len(self.held) == 1 and self.window.is_whole(measurement)

    def close(self) -> Observation:
        held, self.held = self.held, []
        return self.window.gather(held)


@dataclass
class _Eager(_Gathering):
    """A token bucket: on average no more than one observation in each length, but several at once after a pause."""

    due: float = -math.inf
    stamp: float = math.nan
    siblings: int = 0  # that have come with this stamp
    usual_siblings: int = 0  # that came with the one before

    def is_due(self, t: float) -> bool:
        return t > self.held[-1].t and t >= self.due

    def add(self, measurement: Any) -> bool:
        if measurement.t != self.stamp:
            self.stamp, self.usual_siblings, self.siblings = measurement.t, self.siblings, 0
        self.siblings += 1
        return super().add(measurement) or (self.siblings == self.usual_siblings and measurement.t >= self.due)

    def close(self) -> Observation:
        self.due = min(max(self.due, self.stamp - _BURST * self.length), self.stamp) + self.length * self.waits
        return super().close()


class Windower:
    """Takes measurements in time order and hands back each observation once it is complete.

    What is whole passes straight through. Anything else waits until a later stamp shows that its window is over.
    """

    def __init__(self, settings: Settings, for_filter: bool = False) -> None:
        self._gatherings: dict[type, _Gathering] = {}
        self._open: dict[type, _Gathering] = {}  # those that have ever held anything
        kinds = [kind for kind in KINDS if kind.sensors and (for_filter or kind.gives_fixes)]
        for kind, window in ((kind, kind.window) for kind in kinds if kind.window):
            length = window.length(settings) * (window.for_filter if for_filter else 1)
            self._gatherings[kind.record] = (_Eager if for_filter and window.is_eager else _Gathering)(window, length)
        self._unwindowed = {kind.record for kind in kinds if not kind.window}

    def push(self, measurement: Any, may_wait: bool = False) -> list[Observation]:
        """Any stamped record moves the clock on; only those that a sensor model takes are kept."""
        complete = self.flush(measurement.t) if self._open else []
        if gathering := self._gatherings.get(type(measurement)):
            self._open[type(measurement)] = gathering
            gathering.waits = _WAITS if may_wait else 1.0
            if gathering.add(measurement):
                complete.append(gathering.close())
        elif type(measurement) in self._unwindowed:
            complete.append(measurement)
        return complete

    def flush(self, t: float = math.inf) -> list[Observation]:
        """Close the windows that are over at `t`; by default all of them."""
        closed = [each.close() for each in self._open.values() if each.held and each.is_due(t)]
        return sorted(closed, key=lambda observation: observation.t) if closed else closed


def observations(measurements: Iterable[Any], settings: Settings) -> Iterator[Observation]:
    """Every observation in a log."""
    windower = Windower(settings)
    for measurement in measurements:
        yield from windower.push(measurement)
    yield from windower.flush()
