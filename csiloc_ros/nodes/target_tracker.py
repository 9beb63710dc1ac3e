"""`target_tracker`: one site, and a filter for each of many targets."""

from __future__ import annotations

import hashlib
import math
import time
from functools import partial

from csiloc_ros import msg
from csiloc_ros.crowd.batch import PERIOD
from csiloc_ros.crowd.crowd import MOST_TARGETS, Crowd
from csiloc_ros.crowd.parameters import CrowdParameters
from csiloc_ros.errors import CsilocError
from csiloc_ros.formats.site_file import site_from_bytes
from csiloc_ros.formats.tables.naming import listed
from csiloc_ros.nodes.support import topics
from csiloc_ros.nodes.support.base import CsilocNode
from csiloc_ros.nodes.support.following.outputs import Outputs
from csiloc_ros.nodes.support.following.reports import to_batch
from csiloc_ros.nodes.support.health import Report
from csiloc_ros.nodes.support.localizing.lag import LONGEST_LAG, Lag
from csiloc_ros.nodes.support.parameters import TargetTrackerParameters
from csiloc_ros.settings import Settings

_LOOPED = 5.0  # s by which stamps go back when a recording starts again
_ABANDONED = 2.0  # s without a batch, after which time goes on without them
_NAMED = 10  # in one line of the diagnostics


class TargetTracker(CsilocNode):
    def __init__(self, name: str) -> None:
        super().__init__(name)
        self._settings, self._options = self.declare(Settings), self.declare(CrowdParameters)
        self._outputs = Outputs(self, self.declare(TargetTrackerParameters), self._options)
        self._crowd: Crowd | None = None
        self._site_name, self._site_digest = "", b""
        self._stamp = self._arrived = -math.inf  # of the newest batch, by its clock and by ours
        self._lag, self._present = Lag(), 0
        self._turn, self._has_news = self.create_guard_condition(self._on_turn), False

        self.subscribe(topics.SITE, self._on_site)
        self.health.require_any([topics.TARGET_REPORTS.name])
        self.every(PERIOD, self._go_on_alone)

    def diagnose(self, report: Report) -> None:
        report.values |= {"site": self._site_name, "targets": self._present}
        if not self._crowd:
            report.errors += [f"no site yet on {self.resolve_topic_name(topics.SITE.name)}"] * self.health.has_waited
            return
        receivers = self._crowd.receivers
        for problem, names in (("silent or offline", receivers.dead), ("not part of the site", receivers.strangers)):
            if names:
                report.warnings.append(f"receivers that are {problem}: {listed(sorted(names), _NAMED)}")
        report.values["heard, but not placed"] = listed(self._crowd.unplaced, _NAMED)
        if self._crowd.turned_away:
            report.warnings.append(f"more than {MOST_TARGETS} targets were heard at once; raise shares")

    def close(self) -> None:
        if self._crowd:
            self._outputs.announce(self._crowd.clear(self._now))
            self._outputs.await_delivery()

    @property
    def _now(self) -> float:
        return self._stamp + max(self.now() - self._arrived, 0.0)

    def _on_site(self, message: msg.Site) -> None:
        if (digest := hashlib.sha256(message.data).digest()) == self._site_digest:
            return
        site = site_from_bytes(message.data.tobytes(), message.name)
        if self._crowd:
            self._crowd.use_site(site)
        else:
            try:
                self._crowd = Crowd(site, self._settings, self._options, partial(self.surviving, "unusable readings"))
            except CsilocError as error:
                self.failure = error  # with nothing to fall back on, the choice of method is wrong
                return
            # Only now, so that a log waits until it can be followed.
            self.subscribe(topics.TARGET_REPORTS, partial(self._on_reports, self._crowd), counts_losses=True)
        self._site_name, self._site_digest = message.name, digest
        self.get_logger().info(f"using the site {message.name}")

    def _on_reports(self, crowd: Crowd, message: msg.TargetReports) -> None:
        self.health.count_message(topics.TARGET_REPORTS.name)
        self._has_news = True
        self._turn.trigger()
        batch = to_batch(message)
        if batch.t < self._stamp - _LOOPED:
            self.get_logger().info("time went back: starting again")
            self._outputs.announce(crowd.clear(self._stamp))
        self._stamp = batch.t
        crowd.hear(batch)
        spare = LONGEST_LAG - self._lag.at(batch.t)
        deadline = time.monotonic() + spare
        if not crowd.advance(batch.t, lambda: time.monotonic() < deadline):
            self.count_dropped("turns of the filters", "the node cannot keep up; lower particles, or raise shares")
        if spare > 0:
            self._look(crowd, batch.t)
        self._arrived = self.now()

    def _on_turn(self) -> None:
        """The executor takes one message in each turn, so a turn without any shows that none is queued."""
        if self._has_news:
            self._turn.trigger()
        else:
            self._lag = Lag()
        self._has_news = False

    def _go_on_alone(self) -> None:
        """Or everyone would stay for ever when `target_ingest` dies."""
        if self._crowd and self._present and self.now() - self._arrived > _ABANDONED:
            self._look(self._crowd, self._now)

    def _look(self, crowd: Crowd, now: float) -> None:
        if crowd.is_due(now):
            states, events = crowd.look(now)
            self._present = len(states)
            self._outputs.show(now, states)
            self._outputs.announce(events)
            places = {each.id: f"({each.pose.x:.1f}, {each.pose.y:.1f})" for each in states if events and each.pose}
            for _, name, event, room in events:
                self.get_logger().info(f"{name}: {event} {room or places.get(name, '')}".rstrip())
