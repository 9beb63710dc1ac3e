"""Everyone who is heard at a site. Its only clock is that of the batches, so a recording gives the same at any rate."""

from __future__ import annotations

import hashlib
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, field
from typing import NamedTuple

from csiloc_ros.crowd.batch import Batch
from csiloc_ros.crowd.doors import Doors
from csiloc_ros.crowd.parameters import CrowdParameters
from csiloc_ros.crowd.receivers import Receivers
from csiloc_ros.crowd.target import Target, TargetState
from csiloc_ros.estimation.rooms import RoomsByPlace
from csiloc_ros.maps.site import Site
from csiloc_ros.measurements import Estimate
from csiloc_ros.settings import Settings
from csiloc_ros.trackers import make_tracker

MOST_TARGETS = 1000  # in one crowd
_JITTER = 0.05  # s by which a batch may be early for the next look


class Event(NamedTuple):
    t: float
    id: str
    event: str  # appeared, entered, left or gone
    room: str = ""


@dataclass
class History:
    tracks: dict[str, list[Estimate]] = field(default_factory=lambda: defaultdict(list))
    events: list[Event] = field(default_factory=list)


class Crowd:
    """`surviving` may swallow what one target's filter raises; that filter then starts again."""

    def __init__(
        self,
        site: Site,
        settings: Settings,
        parameters: CrowdParameters,
        surviving: Callable[[], AbstractContextManager] = nullcontext,
    ) -> None:
        self._settings, self._parameters, self._surviving = settings, parameters, surviving
        self._targets: dict[str, Target] = {}
        self._announced: dict[str, str] = {}  # those that have appeared, with their rooms
        self._looked, self._turn = -math.inf, 0
        self.turned_away = 0  # readings of targets beyond the most
        self.use_site(site)

    def use_site(self, site: Site) -> None:
        """Raises CsilocError, and changes nothing, if the method cannot work with it."""
        make_tracker(site, self._settings)
        self._site, self.receivers = site, Receivers(site)
        self._rooms = RoomsByPlace(site.survey.labelled_places) if site.survey.labelled_places else None
        if not (site.survey.labelled_places or site.survey.labelled_scans):
            for target in self._targets.values():
                target.doors = Doors()

    @property
    def unplaced(self) -> list[str]:
        """Heard, but by nothing that tells a place so far."""
        return [name for name in self._targets if name not in self._announced]

    def hear(self, batch: Batch) -> None:
        """This is cheap; the filters run in `advance`."""
        self.receivers.update(batch)
        for sighting in batch.sightings:
            if sighting.receiver in self._site.ids and (target := self._target(sighting.target)):
                target.sighted(sighting, batch.t)
        for name, measurement in batch.measured:
            if target := self._target(name):
                target.measured(measurement, batch.t)

    def advance(self, now: float, has_time: Callable[[], bool] = lambda: True) -> bool:
        """Whether there was time for all. If not, the rest are first next time, and their readings keep."""
        targets = list(self._targets.values())
        for _ in targets:
            if not has_time():
                return False
            self._turn = (self._turn + 1) % len(targets)
            with self._guarding(target := targets[self._turn]):
                target.advance(now, self._site, self.receivers.site)
        return True

    def is_due(self, now: float) -> bool:
        return now - self._looked >= self._parameters.targets_period - _JITTER

    def look(self, now: float) -> tuple[list[TargetState], list[Event]]:
        """Who is where, and what has happened since the last look."""
        states, events, self._looked = [], [], now
        for name, target in list(self._targets.items()):
            if now - target.heard > self._parameters.gone_after:
                events += self._forget(name, now)
                continue
            with self._guarding(target):
                if state := target.state(now, self._rooms):
                    states.append(state)
                    events += self._changes(name, state.room, now)
        return states, events

    def clear(self, now: float) -> list[Event]:
        """Everyone is gone, and time may start again."""
        self._looked, self.receivers = -math.inf, Receivers(self._site)
        return [event for name in list(self._targets) for event in self._forget(name, now)]

    def _target(self, name: str) -> Target | None:
        if name not in self._targets and share_of(name, self._parameters.shares) == self._parameters.share:
            if len(self._targets) < MOST_TARGETS:
                self._targets[name] = Target(name, self._settings)
            else:
                self.turned_away += 1
        return self._targets.get(name)

    def _changes(self, name: str, room: str, now: float) -> list[Event]:
        before, self._announced[name] = self._announced.get(name), room
        events = [Event(now, name, "appeared")] if before is None else []
        if room != before:
            events += [
                Event(now, name, event, where) for event, where in (("left", before), ("entered", room)) if where
            ]
        return events

    def _forget(self, name: str, now: float) -> list[Event]:
        del self._targets[name]
        if name not in self._announced:
            return []
        events = [*self._changes(name, "", now), Event(now, name, "gone")]
        del self._announced[name]
        return events

    @contextmanager
    def _guarding(self, target: Target) -> Iterator[None]:
        with self._surviving():
            try:
                yield
            except Exception:  # a filter never recovers from NaN
                fresh = self._targets[target.name] = Target(target.name, self._settings)
                fresh.heard, fresh.doors = target.heard, target.doors
                raise


def share_of(name: str, shares: int) -> int:
    """The same on every machine, unlike `hash`."""
    return int.from_bytes(hashlib.sha256(name.encode()).digest()[:8], "big") % shares


def follow_all(crowd: Crowd, batches: Iterable[Batch]) -> History:
    """What a node would publish."""
    history = History()
    for batch in batches:
        crowd.hear(batch)
        crowd.advance(batch.t)
        if crowd.is_due(batch.t):
            states, events = crowd.look(batch.t)
            history.events += events
            for state in states:
                history.tracks[state.id] += [state.pose] if state.pose else []
    return history
