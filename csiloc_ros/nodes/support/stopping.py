"""Ending on request. Importable without ROS."""

from __future__ import annotations

import signal
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass


@dataclass
class Stop:
    """A flag to poll. Unlike an Event it has no lock, so a signal handler may set it."""

    requested: bool = False


@contextmanager
def stop_on_signals(afterwards: signal.Handlers | None = None) -> Iterator[Stop]:
    """Turn Ctrl-C and SIGTERM into a request, so that neither interrupts a callback or the clean-up."""
    stop = Stop()

    def request(*_: object) -> None:
        stop.requested = True

    before = {number: signal.signal(number, request) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield stop
    finally:
        for number, handler in before.items():
            signal.signal(number, afterwards or handler)
