"""Gather single packets and ranges into observations that each describe one place."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

from csiloc_ros.measurements import CsiPacket, CsiWindow, Observation, Range, RangeSet, Scan
from csiloc_ros.settings import Settings
from csiloc_ros.signals.scans import WHOLE_SCAN, merge_scans


@dataclass
class _Window:
    length: float
    gather: Callable[[Any], Observation]
    held: list[Any] = field(default_factory=list)

    def is_due(self, t: float) -> bool:
        return bool(self.held) and t > self.held[-1].t and t - self.held[0].t >= self.length

    def close(self) -> Observation:
        held, self.held = self.held, []
        return self.gather(held)


class Windower:
    """Takes measurements in time order and hands back each observation once it is complete.

    A whole scan passes straight through. Anything else waits until a later stamp shows that its window is over.
    """

    def __init__(self, settings: Settings) -> None:
        self._windows: dict[type, _Window] = {
            Scan: _Window(settings.rssi_window, merge_scans),
            CsiPacket: _Window(settings.csi_window, lambda held: CsiWindow(held[-1].t, tuple(held))),
            Range: _Window(settings.range_window, lambda held: RangeSet(held[-1].t, tuple(held))),
        }

    def push(self, measurement: Any) -> list[Observation]:
        """Any stamped record moves the clock on; only radio measurements are kept."""
        complete = self.flush(measurement.t)
        if window := self._windows.get(type(measurement)):
            window.held.append(measurement)
            if isinstance(measurement, Scan) and len(window.held) == 1 and len(measurement.ids) >= WHOLE_SCAN:
                complete.append(window.close())
        return complete

    def flush(self, t: float = math.inf) -> list[Observation]:
        """Close the windows that are over at `t`; by default all of them."""
        closed = [window.close() for window in self._windows.values() if window.is_due(t)]
        return sorted(closed, key=lambda observation: observation.t)


def observations(measurements: Iterable[Any], settings: Settings) -> Iterator[Observation]:
    """Every observation in a log."""
    windower = Windower(settings)
    for measurement in measurements:
        yield from windower.push(measurement)
    yield from windower.flush()
