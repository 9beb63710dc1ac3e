"""Finding whole records in a binary stream that may be cut or damaged anywhere.

No format here has a checksum. A record is believed when its header is consistent and the next record begins just
where it ends, which fails for any record that lost or gained bytes.
"""

from __future__ import annotations

from abc import abstractmethod

import numpy as np

from csiloc_ros.formats.captures.blocks import CUT_OFF, DAMAGED, Block, Format, Then


class RecordFormat(Format):
    header_size: int  # the bytes that it takes to judge a header
    marker_size = 0  # a stream may begin with this many bytes that belong to no record

    def __init__(self) -> None:
        super().__init__()
        self._pending = b""
        self._begun = False
        self._lost = False  # within a damaged stretch that is counted already

    @abstractmethod
    def _locate(self, data: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The start and size of every record whose header lies in `data` and is consistent."""

    @abstractmethod
    def _unpack(self, data: np.ndarray, starts: np.ndarray, then: Then) -> list[Block]:
        """The packets of whole records."""

    def _foreign(self, data: np.ndarray, starts: np.ndarray) -> np.ndarray:
        """The size of the record of another kind at each start, or 0 where there is none."""
        return np.zeros_like(starts)

    def recognises(self, head: bytes) -> bool:
        return len(head) >= self.header_size and len(self._locate(np.frombuffer(head, np.uint8))[0]) > 0

    def decode(self, data: bytes, then: Then) -> list[Block]:
        buffer = np.frombuffer(self._pending + data, np.uint8)
        horizon = len(buffer) - self.header_size  # the last place at which a header can be judged
        starts, sizes = self._locate(buffer) if horizon >= 0 else np.empty((2, 0), int)
        ends, following = starts + sizes, np.r_[starts[1:], np.iinfo(int).max][: len(starts)]

        last_word = (ends > horizon) & (ends <= following)  # nothing after it speaks for or against it
        closed = ends <= len(buffer) if then is Then.END else (ends == len(buffer)) & (then is Then.PAUSE)
        whole = (ends == following) | (last_word & closed)
        doubtful = np.flatnonzero((ends < following) & (ends <= horizon))
        whole[doubtful] = self._foreign(buffer, ends[doubtful]) > 0
        waiting = last_word & ~closed
        self.skip(DAMAGED, np.sum(~whole & ~waiting))

        rest = self._count_gaps(buffer, starts, ends, horizon)
        self._pending = buffer[starts[-1] if waiting.any() else rest :].tobytes()
        if then is Then.END:
            self.skip(CUT_OFF, bool(self._pending) and not self._lost)
            self._pending, self._lost = b"", False
        return self._unpack(buffer, starts[whole], then)

    def _count_gaps(self, data: np.ndarray, starts: np.ndarray, ends: np.ndarray, horizon: int) -> int:
        """Count each stretch that belongs to no record as one damaged record; return where the unjudged bytes begin."""
        if horizon < self.marker_size and not len(starts):
            return 0
        reached, goals = np.r_[0, ends], np.r_[starts, len(data)]
        if not self._begun and goals[0] == self.marker_size:
            reached[0] = self.marker_size
        moving, arriving = np.arange(len(goals)), False
        while len(moving := moving[(reached[moving] < goals[moving]) & (reached[moving] <= horizon)]):
            sizes = self._foreign(data, reached[moving])
            fits = (sizes > 0) & (reached[moving] + sizes <= goals[moving])
            arriving |= moving[-1] == len(starts) and sizes[-1] > 0 and not fits[-1]
            moving = moving[fits]
            reached[moving] += sizes[fits]
        gaps = reached < goals
        gaps[-1] = reached[-1] <= horizon and not arriving
        self.skip(DAMAGED, gaps[1:].sum() + (gaps[0] and not self._lost))
        self._lost, self._begun = gaps[-1] or (self._lost and not len(starts)), True
        return horizon + 1 if gaps[-1] else int(reached[-1])
