"""What a building's network says of its targets."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

from csiloc_ros.measurements import Measurement

PERIOD = 0.1  # s between batches


class Sighting(NamedTuple):
    """A fixed receiver has heard a target."""

    t: float
    target: str
    receiver: str
    rssi: float
    age: float = 0.0  # s; for a mean, how far its middle lies before `t`


@dataclass
class Batch:
    """All that has arrived since the last batch. Its stamps may be older, and in any order."""

    t: float
    sightings: list[Sighting] = field(default_factory=list)
    measured: list[tuple[str, Measurement]] = field(default_factory=list)  # by a target itself, or of its position
    awake: set[str] = field(default_factory=set)  # receivers that have said anything, of whomever
    offline: set[str] = field(default_factory=set)  # all that the broker knows to be
