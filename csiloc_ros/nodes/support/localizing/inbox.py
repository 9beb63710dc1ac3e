"""Several topics merged into one sequence in time order. Importable without ROS."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

from csiloc_ros.estimation.clocks import LATEST
from csiloc_ros.kinds import time_order
from csiloc_ros.measurements import Imu, Measurement, Odometry

CAPACITY = 5000  # measurements; beyond it the oldest are dropped
LEAP = 5.0  # s; a tracker bridges a shorter skip by itself
_MOTION = (Odometry, Imu)
_SLACK = 0.25  # s by which the radio may be ahead of motion
_PATIENCE = 1.0  # s of wall time that a measurement waits for motion to catch up


@dataclass
class _Progress:
    newest: float  # stamp
    heard: float  # wall time
    first: float  # stamp
    period: float = math.inf


class Inbox:
    """Holds measurements until they are taken, and notices when a recording starts again.

    Topics lag behind each other, so only a jump back within one kind counts. It takes a second message to confirm the
    jump, so that one stray stamp is dropped and does not cost the track. `on_loop` gets the rest of the lap that ended.
    """

    def __init__(
        self,
        threshold: float,
        on_loop: Callable[[Sequence[Measurement]], None],
        on_drop: Callable[[str, int], None],
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self._threshold, self._on_loop, self._on_drop, self._clock = threshold, on_loop, on_drop, clock
        self._held: list[tuple[Measurement, float]] = []  # with the time of arrival
        self._order = time_order()
        self._progress: dict[type, _Progress] = {}
        self._behind: dict[type, Sequence[Measurement]] = {}

    @property
    def is_crowded(self) -> bool:
        return len(self._held) > CAPACITY // 2

    def put(self, batch: Sequence[Measurement]) -> None:
        """The measurements of one message."""
        if not batch:
            return
        kind = type(batch[0])
        if not self._goes_back(batch[0]):
            if stray := self._behind.pop(kind, None):
                self._on_drop("stamped far behind the others", len(stray))
            self._hold(batch)
        elif self._behind:
            self.start_over()
            self._hold(batch)
        else:
            self._behind[kind] = batch

    def start_over(self) -> None:
        self._on_loop(self._take_until(math.inf))
        behind, self._progress, self._behind = self._behind.values(), {}, {}
        for batch in behind:
            self._hold(batch)

    def take(self, backlog: Collection[type] = ()) -> list[Measurement]:
        """In the order of a log, what no earlier measurement is likely to follow. More of `backlog` is queued.

        A tracker that sees the radio run ahead of the wheels coasts, and loses what they measured meanwhile.
        """
        since = self._clock() - _PATIENCE
        moving = [each for kind, each in self._progress.items() if kind in _MOTION and each.heard > since]
        due = min((each.newest + max(2 * each.period, _SLACK) for each in moving), default=math.inf)
        overdue = max((each.t for each, arrived in self._held if arrived <= since), default=-math.inf)
        read = min((each.newest for kind, each in self._progress.items() if kind in backlog), default=math.inf)
        taken = self._take_until(min(max(due, overdue), read))
        if self.is_crowded:  # out of order is better than lost
            taken += self._take_until(self._held[len(self._held) // 2][0].t)
        return taken

    def _goes_back(self, measurement: Measurement) -> bool:
        """A measurement that is only late falls within what has been heard, and not at its beginning."""
        t, progress = measurement.t, self._progress.get(type(measurement))
        if not progress or t >= progress.newest - self._threshold:
            return False
        return t <= progress.first or t < progress.newest - LATEST

    def _take_until(self, t: float) -> list[Measurement]:
        self._held.sort(key=lambda held: self._order(held[0]))
        taken = [each for each, _ in self._held if each.t <= t]
        del self._held[: len(taken)]
        return taken

    def _hold(self, batch: Sequence[Measurement]) -> None:
        newest, now = max(each.t for each in batch), self._clock()
        progress = self._progress.setdefault(type(batch[0]), _Progress(newest, now, newest))
        if newest > progress.newest:
            progress.newest, progress.period = newest, newest - progress.newest
        progress.heard = now
        self._held += [(each, now) for each in batch]
        if (excess := len(self._held) - CAPACITY) > 0:
            del self._held[:excess]
            self._on_drop("more arrived than could be used", excess)


class SeekDetector:
    """A recording was skipped ahead if the clock and the stamps leap over the same span, in either order.

    One alone proves nothing: a busy node misses ticks of the clock, and a radio may be silent for a while.
    """

    def __init__(self) -> None:
        self._newest = math.nan
        self._leaps: dict[str, tuple[float, float]] = {}

    def measured(self, t: float) -> bool:
        before, self._newest = self._newest, t if math.isnan(self._newest) else max(self._newest, t)
        return t - before > LEAP and self._both_leapt("stamps", before, t)

    def clock_leapt(self, start: float, end: float) -> bool:
        return self._both_leapt("clock", start, end)

    def _both_leapt(self, which: str, start: float, end: float) -> bool:
        self._leaps[which] = start, end
        starts, ends = zip(*self._leaps.values(), strict=True)
        if both := len(starts) == 2 and min(ends) - max(starts) > LEAP:
            self._leaps.clear()
        return both
