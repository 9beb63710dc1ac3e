"""Reports from any source become batches: of the listed targets alone, and on one clock."""

from __future__ import annotations

import threading
from contextlib import suppress
from dataclasses import replace

from csiloc_ros.crowd.batch import Batch, Sighting
from csiloc_ros.crowd.roster import NotFollowed, Roster
from csiloc_ros.radios.network.clocks import SenderClock
from csiloc_ros.radios.network.reports import ReceiverOffline, ReceiverReport, Report, TargetReport
from csiloc_ros.radios.radio import Host
from csiloc_ros.signals.ids import canonical_id

_TOO_LATE = 10.0  # s
_MOST_WAITING = 100_000  # readings
_MOST_SENDERS = 2000
_FORGOTTEN = 60.0  # s of silence, after which a wrong clock is no longer named


class Reception:
    """Any thread may call it."""

    def __init__(self, roster: Roster, host: Host) -> None:
        self._roster, self._host, self._lock = roster, host, threading.Lock()
        self._batch = Batch(0.0)
        self._clocks: dict[str, tuple[SenderClock, float]] = {}  # with the time of the last message

    def take(self, report: Report) -> None:
        """Raises NotFollowed for a target's own report. A receiver cannot help whom it hears."""
        with self._lock:
            now, batch = self._host.now(), self._batch
            if len(batch.sightings) + len(batch.measured) + len(batch.awake) > _MOST_WAITING:
                self._host.count("dropped: overload", advice="more arrives than can be published")
            elif isinstance(report, TargetReport):
                self._from_target(report, now)
            elif not isinstance(report, ReceiverOffline):
                self._from_receiver(report, now)
            elif len(batch.offline) < _MOST_SENDERS:
                batch.offline.add(canonical_id(report.receiver))

    def batch(self) -> Batch:
        with self._lock:
            batch, self._batch = self._batch, Batch(0.0, offline=set(self._batch.offline))
            return replace(batch, t=self._host.now())

    def wrong_clocks(self) -> dict[str, float]:
        """By how many seconds each is behind."""
        with self._lock:
            since = self._host.now() - _FORGOTTEN
            return {name: clock.behind for name, (clock, t) in self._clocks.items() if clock.is_wrong and t > since}

    def _from_receiver(self, report: ReceiverReport, now: float) -> None:
        receiver, t = canonical_id(report.receiver), now
        self._batch.awake.add(receiver)
        self._batch.offline.discard(receiver)
        if report.stamp is not None:
            t = report.stamp + self._shift(receiver, report.stamp, now)
            t = now if now - t <= report.tick else t + report.tick / 2
        for heard, rssi in report.levels:
            with suppress(NotFollowed):
                target = self._admit(heard, now)
                if self._is_news(receiver, t, now):
                    self._batch.sightings.append(Sighting(t, target, receiver, rssi, report.averaged / 2))

    def _from_target(self, report: TargetReport, now: float) -> None:
        target = self._admit(report.target, now)
        if not report.measurements:
            return
        newest = report.measurements[-1].t
        shift = self._shift(target, newest, now) if report.is_stamped else now - newest
        for each in report.measurements:
            if self._is_news(target, each.t + shift, now):
                self._batch.measured.append((target, replace(each, t=each.t + shift)))

    def _admit(self, target: str, now: float) -> str:
        try:
            return self._roster.admit(target, now)
        except NotFollowed as error:  # the log names no passer-by
            self._host.count(f"skipped: {error.reason}", advice=str(error) if self._roster.takes_all else "")
            raise

    def _shift(self, sender: str, stamp: float, now: float) -> float:
        clock, _ = self._clocks.pop(sender, (SenderClock(), now))
        self._clocks[sender] = clock, now
        if len(self._clocks) > _MOST_SENDERS:
            del self._clocks[next(iter(self._clocks))]
        return clock.shift(stamp, now)

    def _is_news(self, sender: str, t: float, now: float) -> bool:
        if is_stale := t < max(now - _TOO_LATE, 0):
            self._host.count("dropped: too late", advice=f"{sender} sent a reading over {_TOO_LATE:g} s old")
        return not is_stale
