"""Sensors stamp by their own clocks. One whose clock is far from the others' is set aside."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from csiloc_ros.measurements import RADIO

LATEST = 10.0  # s by which a measurement may be late
_EARLIEST = 5.0  # s by which it may be ahead
_PATIENCE = 2.0  # s, beyond two of their periods, for which the other sensors are waited for


@dataclass
class _Stream:
    newest: float
    period: float = 0.0
    held: list[Any] = field(default_factory=list)  # since its stamps left the common clock
    aside_since: float = math.nan


class Clocks:
    """Takes measurements as they arrive. When all sensors leap, or the only one does, it is time itself that has."""

    def __init__(self) -> None:
        self.now = math.nan
        self.faults: dict[type, str] = {}  # of those that are set aside
        self._streams: dict[type, _Stream] = {}
        self._has_radio = False

    def admit(self, batch: Sequence[Any]) -> Sequence[Any]:
        """What may be used now that these have come, which are of one kind."""
        kind, t = type(batch[0]), batch[-1].t
        stream = self._streams.get(kind) or self._streams.setdefault(kind, _Stream(-math.inf))
        if -LATEST < t - self.now < _EARLIEST:
            return self._pass(kind, batch)
        stream.held += batch
        others = [each for each in self._streams.values() if each is not stream and each.newest > self.now - LATEST]
        is_seconded = any(each.held and abs(each.held[-1].t - t) < LATEST for each in others)
        # Only a sensor that is overdue by then can object. The first radio's clock is taken on trust.
        patience = min((_PATIENCE + 2 * each.period for each in others), default=math.inf)
        is_unopposed = abs(t - self.now) < patience or not others or t - stream.held[0].t > patience
        if not (is_seconded or is_unopposed or (issubclass(kind, RADIO) and not self._has_radio)):
            return []
        leapt, self.now = list[Any](), t
        for other, each in self._streams.items():
            if each.held and abs(each.held[-1].t - t) < LATEST:
                each.newest, held, each.held = -math.inf, each.held, []
                leapt += self._pass(other, held, has_leapt=True)
        return sorted(leapt, key=lambda each: each.t)

    def _pass(self, kind: type, batch: Sequence[Any], has_leapt: bool = False) -> Sequence[Any]:
        stream, t = self._streams[kind], batch[-1].t
        if t > stream.newest:
            stream.period, stream.newest = t - stream.newest if math.isfinite(stream.newest) else stream.period, t
        self.now, stream.aside_since = max(self.now, t), math.nan
        self._has_radio = self._has_radio or issubclass(kind, RADIO)
        self.faults.pop(kind, None)
        for other, each in self._streams.items():
            if each.held and not has_leapt:  # the old clock goes on
                each.aside_since = t if math.isnan(each.aside_since) else each.aside_since
                if other is not kind and t - each.aside_since > _PATIENCE:
                    off = each.held[-1].t - self.now
                    self.faults[other] = f"it is stamped {abs(off):,.0f} s in the {'future' if off > 0 else 'past'}"
                each.held = []
        return batch
