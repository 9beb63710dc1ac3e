"""One target's filter."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from csiloc_ros.crowd.batch import Sighting
from csiloc_ros.crowd.doors import Doors
from csiloc_ros.crowd.rounds import Rounds
from csiloc_ros.estimation.rooms import RoomsByPlace, RoomsByScan
from csiloc_ros.estimation.tracking import Tracker
from csiloc_ros.estimation.windowing import Windower
from csiloc_ros.maps.site import Site
from csiloc_ros.measurements import Estimate, Measurement, Scan
from csiloc_ros.messages import require_finite
from csiloc_ros.settings import Settings
from csiloc_ros.signals.scans import WHOLE_SCAN
from csiloc_ros.trackers import make_tracker

_UNSEEN_SPEED = 0.3  # m/s on each axis, of turns and starts since the last evidence
_STRIDES = 1.0  # s over which the velocity is taken
_KEEPS_COURSE = 10.0  # s
_ROOM_PERIOD = 0.5  # s
_INSTANT = 1e-3  # s


class TargetState(NamedTuple):
    id: str
    heard: float  # when anything of it last arrived
    pose: Estimate | None  # None where the site has nothing but rooms
    velocity: complex  # m/s, x + iy
    room: str  # empty if unknown
    room_probability: float


class Target:
    def __init__(self, name: str, settings: Settings) -> None:
        self.name, self.heard, self.doors = name, -math.inf, Doors()
        self._settings, self._rounds = settings, Rounds(settings.rssi_window)
        self._waiting: list[Measurement] = []
        self._is_sighted = self._scans_itself = False
        self._site: Site | None = None
        self._tracker: Tracker | None = None
        self._t = self._room_due = -math.inf  # of the newest evidence, and of the next look at the room
        self._velocity: complex | None = None  # until there is more evidence
        self._by_scan: RoomsByScan | None = None
        self._chances: dict[str, float] = {}

    def sighted(self, sighting: Sighting, now: float) -> None:
        self._rounds.add(sighting, now)
        self.heard, self._is_sighted = now, True

    def measured(self, measurement: Measurement, now: float) -> None:
        self._waiting.append(measurement)
        self._scans_itself |= isinstance(measurement, Scan)
        self.heard = now

    def advance(self, now: float, site: Site, as_received: Site) -> None:
        """`as_received` is the site without its dead receivers."""
        news, self._waiting = sorted(self._waiting, key=lambda each: each.t), []
        if scan := self._rounds.scan(now):
            news.append(replace(scan, t=(t := max(scan.t, self._t + _INSTANT))))
            if len(scan.ids) < WHOLE_SCAN:  # a tracker would wait for the rest until it saw a later stamp
                news.append(Scan(t + _INSTANT, (), np.zeros(0), np.zeros(0)))
        if not news:
            return
        tracker = self._tracker_at(as_received if self._is_sighted and not self._scans_itself else site)
        for measurement in news:
            tracker.update(measurement)
            self._hear_room(measurement)
        self._t, self._velocity = max(self._t, news[-1].t), None

    def state(self, now: float, rooms: RoomsByPlace | None) -> TargetState | None:
        """None until something is known."""
        if pose := self._tracker.estimate(max(now, self._t)) if self._tracker else None:
            require_finite("the estimate", pose.xy, pose.covariance)
            unseen = (_UNSEEN_SPEED * max(now - self._t, 0.0)) ** 2 * np.eye(2)
            pose = replace(pose, t=now, covariance=pose.covariance + unseen)
        if now >= self._room_due and (chances := rooms.chances(pose) if rooms and pose else self._chances):
            self._room_due = now + _ROOM_PERIOD
            self.doors.update(now, chances)
        if not pose and not self.doors.room:
            return None
        velocity = self._latest_velocity() if now - self._t < _KEEPS_COURSE else 0j
        return TargetState(self.name, self.heard, pose, velocity, self.doors.room, self.doors.probability)

    def _tracker_at(self, site: Site) -> Tracker:
        """On another site, it goes on from its pose."""
        if self._tracker and site is self._site:
            return self._tracker
        settings = self._settings if self._scans_itself else replace(self._settings, rssi_window=0.0)
        tracker, survey = make_tracker(site, settings), site.survey
        if self._tracker and (pose := self._tracker.estimate(self._t)):
            tracker.update(pose if pose.floor in site.floors.tolist() else replace(pose, floor=None))
        self._site, self._tracker, self._windower, self._chances = site, tracker, Windower(settings), {}
        has_places = survey.parts or site.anchors
        self._by_scan = RoomsByScan(survey.labelled_scans, True) if survey.labelled_scans and not has_places else None
        return tracker

    def _hear_room(self, measurement: Measurement) -> None:
        if self._by_scan and isinstance(measurement, Scan):
            for scan in self._windower.push(measurement):
                if isinstance(scan, Scan) and self._by_scan.guess(scan):
                    self._chances = self._by_scan.chances

    def _latest_velocity(self) -> complex:
        """Between two poses by the same evidence, so that a correction is not taken for motion."""
        if self._velocity is None and self._tracker:
            start, end = map(self._tracker.estimate, (self._t - _STRIDES, self._t))
            self._velocity = complex(*(end.xy - start.xy)) / _STRIDES if start and end else 0j
        return self._velocity or 0j
