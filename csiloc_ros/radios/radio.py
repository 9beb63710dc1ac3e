"""What all live sources share: whom they report to, and going on after a fault."""

from __future__ import annotations

import time
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol, TypeVar

from csiloc_ros.errors import CsilocError
from csiloc_ros.measurements import Measurement

_RETRY = 0.5  # s
_GLANCE = 0.05  # s between looks at `stop`
_Item = TypeVar("_Item")


class Stoppable(Protocol):
    requested: bool


class RadioError(CsilocError):
    """A fault that may pass. `reason` is a few fixed words to count it under."""

    def __init__(self, reason: str, message: str) -> None:
        super().__init__(message)
        self.reason = reason


class SetupError(RadioError):
    """A fault that takes a person to mend, unless the radio has worked before: then it may be a loose plug."""


@dataclass(frozen=True)
class Host:
    """Whoever runs a source: their clock, their log, and the counts of what did not become a measurement."""

    now: Callable[[], float]
    inform: Callable[[str], object]
    warn: Callable[[str], object]
    counts: Counter[str] = field(default_factory=Counter)

    def count(self, what: str, number: int = 1, advice: str = "") -> None:
        """With advice, it warns the first time, and again whenever the total has doubled."""
        if not number:
            return
        before = self.counts[what]
        self.counts[what] += number
        if advice and self.counts[what].bit_length() > before.bit_length():
            self.warn(f"{what} ({self.counts[what]} so far): {advice}")

    def skipped(self, reasons: Mapping[str, int], advice: str = "") -> None:
        for reason, number in reasons.items():
            self.count(f"skipped: {reason}", number, advice)

    def failed(self, error: RadioError) -> None:
        self.count(f"failed: {error.reason}", advice=str(error))


class Radio(ABC):
    """A live source. It is started again after every fault, except one of set-up before it has ever worked."""

    def __init__(self, host: Host) -> None:
        self._host = host

    @abstractmethod
    def _read(self, stop: Stoppable) -> Iterator[Sequence[Measurement]]:
        """Until `stop` or a RadioError. A batch, even an empty one, says that the radio works."""

    def batches(self, stop: Stoppable) -> Iterator[Sequence[Measurement]]:
        yield from filter(None, retried(self._read, self._host, stop))


def retried(read: Callable[[Stoppable], Iterator[_Item]], host: Host, stop: Stoppable) -> Iterator[_Item]:
    """Any item says that the source works."""
    has_worked = False
    while not stop.requested:
        try:
            for item in read(stop):
                has_worked = True
                yield item
        except RadioError as error:
            if stop.requested:
                return
            if isinstance(error, SetupError) and not has_worked:
                raise
            host.failed(error)
            pause(_RETRY, stop)


def pause(seconds: float, stop: Stoppable) -> None:
    end = time.monotonic() + seconds
    while not stop.requested and (left := end - time.monotonic()) > 0:
        time.sleep(min(left, _GLANCE))


def every(period: float, stop: Stoppable) -> Iterator[None]:
    """A turn at once, and each further one no sooner than `period` after the last began."""
    while not stop.requested:
        start = time.monotonic()
        yield
        pause(start + period - time.monotonic(), stop)
