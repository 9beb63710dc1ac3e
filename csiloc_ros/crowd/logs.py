"""Logs as batches, and back."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from csiloc_ros.crowd.batch import PERIOD, Batch, Sighting
from csiloc_ros.estimation.tracking import LONGEST_SILENCE
from csiloc_ros.measurements import Measurement, Scan
from csiloc_ros.signals.scans import WHOLE_SCAN


def as_batches(logs: Mapping[str, Sequence[Measurement]]) -> list[Batch]:
    """As they would have arrived with no delay."""
    start = min((log[0].t for log in logs.values() if log), default=0.0)
    batches: dict[int, Batch] = defaultdict(lambda: Batch(0.0))
    for target, log in logs.items():
        is_beacon = _is_of_a_beacon(log)
        for each in log:
            batch = batches[math.ceil((each.t - start) / PERIOD)]
            if is_beacon and isinstance(each, Scan):
                entries = zip(each.ids, each.rssi.tolist(), each.age.tolist(), strict=True)
                batch.sightings += [Sighting(each.t, target, *entry) for entry in entries]
            else:
                batch.measured.append((target, each))
    busy = sorted(batches)
    for tick, following in zip(busy, [*busy[1:], None], strict=False):
        for quiet in range(tick, min(following or tick + 1, tick + round(LONGEST_SILENCE / PERIOD))):
            batches[quiet].t = start + quiet * PERIOD
    return [batches[tick] for tick in sorted(batches)]


def as_log(batch: Batch) -> Iterator[tuple[str, Measurement]]:
    """With the target of each."""
    for t, target, receiver, rssi, age in batch.sightings:
        yield target, Scan(t, (receiver,), np.array([rssi]), np.array([age]))
    yield from batch.measured


def _is_of_a_beacon(log: Sequence[Measurement]) -> bool:
    """A log does not say who listened, but a beacon measures nothing, and each receiver reports by itself."""
    sizes = [len(each.ids) for each in log if isinstance(each, Scan)]
    return len(sizes) == len(log) and 2 * sum(size < WHOLE_SCAN for size in sizes) > len(sizes)
