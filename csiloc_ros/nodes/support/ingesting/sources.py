"""Where an ingest node's measurements come from. Importable without ROS."""

from __future__ import annotations

import bisect
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Generic, Protocol, TypeVar

from csiloc_ros.crowd.batch import Batch
from csiloc_ros.errors import CsilocError, FileError
from csiloc_ros.estimation.tracking import LONGEST_SILENCE
from csiloc_ros.formats.bags import BagOptions
from csiloc_ros.formats.bags.writing import with_messages
from csiloc_ros.formats.files import PathLike
from csiloc_ros.formats.logs import read_logs
from csiloc_ros.measurements import Measurement
from csiloc_ros.messages import LATEST_ROS_STAMP
from csiloc_ros.nodes.support.parameters import ReplayParameters
from csiloc_ros.nodes.support.stopping import Stop

_TICK = 0.01  # s
_LONGEST_TICK = 0.1  # s; a player that was held up goes on from there, rather than flooding its subscribers
_DISCOVERY_TIME = 1.0  # s without a new subscriber, after which all that are running have been found
_Item = TypeVar("_Item", Measurement, Batch)


class Source(Protocol):
    """A log or a radio. It is read in a thread of its own, so it may block, but should heed `stop` within a second."""

    def batches(self, stop: Stop) -> Iterator[Sequence[Measurement]]:
        """Measurements as they become available, in time order. A CsilocError ends the node with its message."""


class Playback(Generic[_Item]):
    """Paced by their own stamps."""

    def __init__(self, names: str, measurements: Sequence[_Item], parameters: ReplayParameters) -> None:
        self.measurements: Sequence[_Item] = measurements
        self._stamps = [each.t for each in self.measurements]
        self._parameters = parameters
        if not self._stamps:
            raise FileError(names, "holds no measurements")
        if self._stamps[0] < 0 or self._stamps[-1] > LATEST_ROS_STAMP:
            raise FileError(names, f"ROS can only carry stamps from 0 to {LATEST_ROS_STAMP} s; shift or rescale t")

    def await_subscribers(self, count: Callable[[], int], stop: Stop) -> bool:
        """Wait until there are enough and no more turn up, for what is published before a match is lost."""
        start = changed = time.monotonic()
        found = 0
        while not stop.requested and (now := time.monotonic()) - start < self._parameters.wait:
            if found != (found := count()):
                changed = now
            if found >= self._parameters.subscribers and now - changed >= _DISCOVERY_TIME:
                break
            time.sleep(_TICK)
        return count() >= self._parameters.subscribers

    def ticks(self, stop: Stop) -> Iterator[tuple[float, Sequence[_Item]]]:
        """The log's clock, about a hundred times a second, with the measurements that have fallen due."""
        stamps = self._stamps
        clock, played, before = stamps[0], 0, time.monotonic()
        while not stop.requested:
            due = bisect.bisect_right(stamps, clock)
            yield min(clock, stamps[-1]), self.measurements[played:due]
            if due == len(stamps) and not self._parameters.loop:
                return
            time.sleep(_TICK)
            now = time.monotonic()
            clock, played, before = clock + min(now - before, _LONGEST_TICK) * self._parameters.rate, due, now
            if played == len(stamps):
                clock, played = stamps[0], 0
            elif stamps[played] - clock > LONGEST_SILENCE:
                clock = stamps[played]


class Recording(Playback[Measurement]):
    def __init__(
        self, paths: Sequence[PathLike], parameters: ReplayParameters, bag: BagOptions | None = None, chip: str = ""
    ) -> None:
        names = ", ".join(map(str, paths))
        super().__init__(names, with_messages(names, read_logs(paths, bag, chip)), parameters)


class LogSource:
    """One kind of measurement from a recording. Nodes given the same folder keep the same pace, lap after lap."""

    def __init__(self, log: str, kind: type, parameters: ReplayParameters, subscribers: Callable[[], int]) -> None:
        if not log:
            raise CsilocError("log must name a file, or the folder of one run's logs")
        self._recording, self._kind, self._subscribers = Recording([log], parameters), kind, subscribers
        if not any(isinstance(each, kind) for each in self._recording.measurements):
            raise FileError(log, f"holds no measurement of the kind {kind.__name__}; give it to another ingest node")

    def batches(self, stop: Stop) -> Iterator[Sequence[Measurement]]:
        self._recording.await_subscribers(self._subscribers, stop)
        for _, due in self._recording.ticks(stop):
            yield [each for each in due if isinstance(each, self._kind)]
