"""What a node says about itself on /diagnostics: rates, drops and stale input. Importable without ROS."""

from __future__ import annotations

import time
from collections import Counter, deque
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field

_REPORTS_AVERAGED = 10  # a Wi-Fi scan takes several seconds, so a shorter span would show rates of 0


@dataclass
class Report:
    errors: list[str] = field(default_factory=list)  # the node cannot do its job
    warnings: list[str] = field(default_factory=list)
    values: dict[str, object] = field(default_factory=dict)


class Health:
    """Judged by the wall clock, which goes on when a recording has stopped."""

    def __init__(self, stale_after: float, clock: Callable[[], float] = time.monotonic) -> None:
        self._stale_after, self._clock, self._started = stale_after, clock, clock()
        self._required: list[str] = []
        self._messages: Counter[str] = Counter()
        self._drops: Counter[str] = Counter()
        self._last_message: dict[str, float] = {}
        self._troubles: dict[str, tuple[object, float]] = {}  # each one's total, and when it last grew
        self._earlier: deque[tuple[float, dict[str, int]]] = deque([(self._started, {})], _REPORTS_AVERAGED)

    @property
    def has_waited(self) -> bool:
        """Whether the other nodes have had their time to start."""
        return self._clock() - self._started > self._stale_after

    def require_any(self, topics: Iterable[str]) -> None:
        """Without one of these, the node has nothing to work on."""
        self._required += topics

    def count_message(self, topic: str) -> None:
        """From then on, the topic is expected to keep coming."""
        self._last_message[topic] = self._clock()
        self._messages[topic] += 1

    def has_heard(self, topic: str) -> bool:
        return topic in self._messages

    def count_drops(self, what: str, count: int) -> int:
        """Returns their total."""
        self._drops[what] += count
        return self._drops[what]

    def report(self, counts: Mapping[str, int] | None = None) -> Report:
        """`counts` are a source's totals by reason. Those of drops and failures give a warning while they grow."""
        now, report = self._clock(), Report(values=dict(counts or {}))
        messages, (then, before) = dict(self._messages), self._earlier[0]  # a copy: a source counts in its own thread
        self._earlier.append((now, messages))
        for topic, count in messages.items():
            report.values[f"{topic} rate (Hz)"] = round((count - before.get(topic, 0)) / max(now - then, 1e-3), 2)
            report.values[f"{topic} messages"] = count
            if now - self._last_message[topic] > self._stale_after:
                report.warnings.append(f"{topic} is stale")
        newest = max((self._last_message.get(topic, self._started) for topic in self._required), default=now)
        if now - newest > self._stale_after:
            report.errors.append(f"nothing on {' or '.join(self._required)}")
        report.values |= {f"dropped {what}": count for what, count in dict(self._drops).items()}
        troubles = {name: total for name, total in report.values.items() if name.startswith(("dropped", "failed"))}
        report.warnings += [name for name, total in troubles.items() if total and self._grew_lately(name, total, now)]
        return report

    def _grew_lately(self, trouble: str, total: object, now: float) -> bool:
        if self._troubles.get(trouble, (0, now))[0] != total:
            self._troubles[trouble] = total, now
        return now - self._troubles[trouble][1] <= self._stale_after


class Gaps:
    """Each publisher numbers its messages, but a message does not say whose it is."""

    def __init__(self) -> None:
        self._expected: list[int] = []

    def before(self, number: int, publishers: Callable[[], int]) -> int:
        """How many were missed."""
        expected = max((each for each in self._expected if each <= number), default=None)
        if expected is None or (expected < number and len(self._expected) < publishers()):  # a newcomer
            self._expected = [*self._expected, number + 1][-max(publishers(), 1) :]
            return 0
        self._expected[self._expected.index(expected)] = number + 1
        return number - expected
