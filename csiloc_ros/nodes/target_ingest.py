"""`target_ingest`: what a building's receivers and its people's phones report, live or from a log, onto one topic."""

from __future__ import annotations

import threading
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from csiloc_ros.crowd.batch import PERIOD, Batch
from csiloc_ros.crowd.logs import as_batches
from csiloc_ros.crowd.parameters import RosterParameters
from csiloc_ros.crowd.roster import NotFollowed, Roster
from csiloc_ros.errors import CsilocError, FileError
from csiloc_ros.formats.bags.writing import with_messages
from csiloc_ros.formats.logs import read_targets
from csiloc_ros.formats.tables.naming import listed
from csiloc_ros.nodes.support import topics
from csiloc_ros.nodes.support.base import CsilocNode
from csiloc_ros.nodes.support.following.recorder import Recorder, recorded_in
from csiloc_ros.nodes.support.following.reports import from_batch
from csiloc_ros.nodes.support.handshake import Handshake
from csiloc_ros.nodes.support.health import Report
from csiloc_ros.nodes.support.ingesting.sources import Playback
from csiloc_ros.nodes.support.parameters import ReplayParameters, TargetIngestParameters
from csiloc_ros.nodes.support.stopping import Stop
from csiloc_ros.radios.network.http import HttpSource
from csiloc_ros.radios.network.mqtt import MqttSource
from csiloc_ros.radios.network.parameters import HttpParameters, MqttParameters
from csiloc_ros.radios.network.reception import Reception
from csiloc_ros.radios.radio import Host

_TIME_TO_END = 2.0  # s
_NAMED = 10  # in one line of the diagnostics


class TargetIngest(CsilocNode):
    def __init__(self, name: str) -> None:
        super().__init__(name)
        options, followed = self.declare(TargetIngestParameters), self.declare(RosterParameters)
        broker, server = self.declare(MqttParameters), self.declare(HttpParameters)
        if bool(options.log) == bool(broker.mqtt or server.http):
            raise CsilocError("give mqtt, http or both, or else a log to play")
        self.counts: Counter[str] = Counter(published=0)
        self._host = host = Host(self.now, self.get_logger().info, self.get_logger().warning, self.counts)
        self._roster = Roster(replace(followed, targets="all") if options.log and not followed.targets else followed)
        self._reception = Reception(self._roster, host)
        self._recorder = Recorder(options.record, options.record_limit * 1e6) if options.record else None
        self._reports, self._handshake, self._stop = self.advertise(topics.TARGET_REPORTS), Handshake(self), Stop()

        self._broker = MqttSource(broker, self._reception, host) if broker.mqtt else None
        sources: list[Callable[[Stop], None]] = [self._broker.run] if self._broker else []
        sources += [HttpSource(server, self._reception, host).run] if server.http else []
        if options.log:
            sources.append(self._player(options.log))
        else:
            self.every(PERIOD, lambda: self._publish(self._reception.batch()))
        self._threads = [threading.Thread(target=self._run, args=[source], daemon=True) for source in sources]
        for thread in self._threads:
            thread.start()

    def diagnose(self, report: Report) -> None:
        if self._broker and not self._broker.is_connected:
            report.errors += ["no connection to the broker"] * self.health.has_waited
        for sender, behind in list(self._reception.wrong_clocks().items())[:_NAMED]:
            report.warnings.append(f"the clock of {sender} is wrong, and its stamps are corrected")
            report.values[f"clock of {sender} is behind by (s)"] = round(behind, 1)
        if self.health.has_waited and (unheard := self._roster.never_heard):
            report.warnings.append(f"never heard: {listed(unheard, _NAMED)}")

    def close(self) -> None:
        self._stop.requested = True
        for thread in self._threads:
            thread.join(_TIME_TO_END)
        if self._recorder:
            self._recorder.add(self._reception.batch())
            self._recorder.close()
        self.get_logger().info("in all: " + "; ".join(f"{n} {what}" for what, n in dict(self.counts).items()))

    def _run(self, source: Callable[[Stop], None]) -> None:
        try:
            source(self._stop)
        except Exception as error:
            self.failure = error

    def _publish(self, batch: Batch) -> None:
        with self.surviving("reports"):
            self._reports.publish(from_batch(batch))
            self.counts["published"] += len(batch.sightings) + len(batch.measured)
        if self._recorder:
            with self.surviving("savings of the recording"):
                self._recorder.add(batch)

    def _player(self, log: str) -> Callable[[Stop], None]:
        logs, found = {}, {name or Path(log).stem: each for name, each in read_targets(recorded_in(log)).items()}
        for name, measurements in found.items():
            with suppress(NotFollowed):
                logs[self._roster.admit(name, 0.0)] = with_messages(log, measurements)
        if not logs:
            raise FileError(log, f"holds none of the targets, but {listed(list(found), _NAMED)}")
        playback = Playback(log, as_batches(logs), self.declare(ReplayParameters))

        def play(stop: Stop) -> None:
            playback.await_subscribers(
                lambda: self._handshake.count_ready_subscribers([self._reports.topic_name]), stop
            )
            for _, due in playback.ticks(stop):
                for batch in due:
                    self._publish(batch)
            if not stop.requested:
                self.get_logger().info("the log has ended")

        return play
