"""Several topics merged into one sequence in time order. Importable without ROS."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

from csiloc_ros.measurements import Imu, Measurement, Odometry

CAPACITY = 5000  # measurements; beyond it the oldest are dropped


class Inbox:
    """Holds measurements until they are taken, and notices when a recording starts again.

    Topics lag behind each other, so only a jump back within one kind counts. It takes a second message to confirm the
    jump, so that one stray stamp is dropped and does not cost the track.
    """

    def __init__(self, threshold: float, on_loop: Callable[[], None], on_drop: Callable[[str, int], None]) -> None:
        self._threshold, self._on_loop, self._on_drop = threshold, on_loop, on_drop
        self._held: list[Measurement] = []
        self._newest: dict[type, float] = {}
        self._behind: dict[type, Sequence[Measurement]] = {}

    def put(self, batch: Sequence[Measurement]) -> None:
        """The measurements of one message."""
        if not batch:
            return
        kind = type(batch[0])
        if batch[0].t >= self._newest.get(kind, -math.inf) - self._threshold:
            if stray := self._behind.pop(kind, None):
                self._on_drop("stamped far behind the others", len(stray))
            self._hold(batch)
        elif self._behind:
            self.start_over()
            self._hold(batch)
        else:
            self._behind[kind] = batch

    def start_over(self) -> None:
        """`on_loop` may still take what belongs to the lap that has ended."""
        self._on_loop()
        behind = self._behind.values()
        self._held, self._newest, self._behind = [], {}, {}
        for batch in behind:
            self._hold(batch)

    def take(self) -> list[Measurement]:
        """Everything, in the order of a log: motion comes before the radio measurement with the same stamp."""
        held, self._held = self._held, []
        return sorted(held, key=lambda each: (each.t, not isinstance(each, (Odometry, Imu))))

    def _hold(self, batch: Sequence[Measurement]) -> None:
        kind = type(batch[0])
        self._newest[kind] = max(self._newest.get(kind, -math.inf), *(each.t for each in batch))
        self._held += batch
        if (excess := len(self._held) - CAPACITY) > 0:
            del self._held[:excess]
            self._on_drop("more arrived than could be used", excess)
