"""sensor_msgs/Range as UWB drivers use it: one topic for each anchor."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from csiloc_ros.measurements import Range
from csiloc_ros.messages import from_stamp
from csiloc_ros.signals.ids import canonical_id

TYPE_NAME = "sensor_msgs/msg/Range"


class RangeTopics:
    """An anchor is named by its frame. Where topics share one, it is the tag's, and their names tell the anchors."""

    def __init__(self, topics: Sequence[str]) -> None:
        parts = [set(topic.split("/")) for topic in topics]
        common = set.intersection(*parts) if len(topics) > 1 else {""}
        self._own_part = {topic: "/".join(p for p in topic.split("/") if p not in common) for topic in topics}
        self._frames: dict[str, str] = {}

    @property
    def can_name(self) -> bool:
        return len(self._frames) >= min(len(self._own_part), 2)

    def note(self, topic: str, message: Any) -> None:
        self._frames[topic] = message.header.frame_id

    def decode(self, topic: str, message: Any) -> Range | None:
        """None for a message that says there was no reading (REP 117)."""
        frame, metres = message.header.frame_id, float(message.range)
        has_limits = message.max_range > message.min_range
        if not math.isfinite(metres) or (has_limits and not message.min_range <= metres <= message.max_range):
            return None
        is_own = frame and all(other == topic or theirs != frame for other, theirs in self._frames.items())
        return Range(from_stamp(message.header.stamp), canonical_id(frame if is_own else self._own_part[topic]), metres)
