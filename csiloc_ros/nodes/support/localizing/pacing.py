"""In a backlog, a slow topic runs ahead of a fast one. That must not be taken for a fault of its clock."""

from __future__ import annotations

import math
import time
from collections import deque
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field

from csiloc_ros.measurements import Measurement
from csiloc_ros.nodes.support.localizing.inbox import CAPACITY

_AHEAD = 4.0  # s by which a message may lead another topic
_CATCHING_UP = 0.5  # s of wall time that the other is given, once it has no backlog


@dataclass
class _Topic:
    newest: float = -math.inf  # the stamp that was last let through
    heard: float = -math.inf
    waiting: deque[tuple[float, Sequence[Measurement]]] = field(default_factory=lambda: deque(maxlen=CAPACITY))


class Pacer:
    def __init__(self) -> None:
        self._topics: dict[type, _Topic] = {}

    def put(self, batch: Sequence[Measurement]) -> None:
        topic = self._topics.setdefault(type(batch[0]), _Topic())
        topic.heard = time.monotonic()
        topic.waiting.append((topic.heard, batch))

    def take(
        self, set_aside: Collection[type], backlog: Collection[type] | None = None
    ) -> Iterator[Sequence[Measurement]]:
        """No topic waits for one that is `set_aside`. None gives up waiting unless the `backlog` is known."""
        since = time.monotonic() - _CATCHING_UP
        for topic in self._topics.values():
            while topic.waiting:
                (arrived, batch), others = topic.waiting[0], self._topics.items()
                behind = [
                    kind
                    for kind, other in others
                    if other is not topic and other.heard > since and -math.inf < other.newest < batch[-1].t - _AHEAD
                    if kind not in set_aside and not (other.waiting and other.waiting[0][1][-1].t >= batch[-1].t)
                ]
                if behind and (backlog is None or arrived > since or set(behind) & set(backlog)):
                    break
                topic.newest = topic.waiting.popleft()[1][-1].t
                yield batch
