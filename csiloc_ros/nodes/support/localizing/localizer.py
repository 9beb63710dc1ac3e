"""What `static_positioning` and `tracker` share: the site, and measurements from several topics in time order."""

from __future__ import annotations

import hashlib
import time
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from functools import partial
from itertools import groupby
from typing import Any

from rclpy.clock import JumpThreshold, TimeJump
from rclpy.duration import Duration

from csiloc_ros import msg
from csiloc_ros.errors import CsilocError
from csiloc_ros.estimation.clocks import Clocks
from csiloc_ros.formats.site_file import site_from_bytes
from csiloc_ros.kinds import kind_for
from csiloc_ros.maps.site import Site
from csiloc_ros.measurements import RADIO, Measurement
from csiloc_ros.messages import NANO
from csiloc_ros.nodes.support import topics
from csiloc_ros.nodes.support.base import CsilocNode
from csiloc_ros.nodes.support.health import Report
from csiloc_ros.nodes.support.localizing.inbox import LEAP, Inbox, SeekDetector
from csiloc_ros.nodes.support.localizing.lag import LONGEST_LAG, Lag
from csiloc_ros.nodes.support.localizing.pacing import Pacer
from csiloc_ros.nodes.support.parameters import LocalizerParameters
from csiloc_ros.nodes.support.streams import subscribe_to_measurements
from csiloc_ros.settings import Settings

_LONGEST_GATHERING = 0.25  # s for which measurements are gathered while more keep coming


class Localizer(CsilocNode, ABC):
    """An executor takes one message per topic in turn, so under load a fast topic falls behind a slow one.

    Callbacks therefore only fill the inbox. It is emptied, in time order, after a turn in which nothing new came. If
    there is no such turn, it is emptied only as far as every topic with a backlog has got.
    """

    def __init__(self, name: str, kinds: Iterable[type]) -> None:
        super().__init__(name)
        self.settings = self.declare(Settings)
        options = self.declare(LocalizerParameters)
        self.frame = options.global_frame_id
        self.site: Site | None = None
        self._site_name, self._site_digest = "", b""

        self._inbox = Inbox(options.loop_threshold, self._on_loop, partial(self.count_dropped, "measurements"))
        self._seeks, self._lag, self._clocks, self._pacer = SeekDetector(), Lag(), Clocks(), Pacer()
        self._turn = self.create_guard_condition(self._on_turn)
        self._arrived: set[type] = set()  # in this turn
        self._gathering_since: float | None = None
        self.every(_LONGEST_GATHERING, self._turn.trigger)  # for what the inbox has held back

        subscribe_to_measurements(self, kinds, options.reliable, self._on_message)
        self.subscribe(topics.SITE, self._on_site)
        jumps = {"min_forward": Duration(seconds=LEAP), "min_backward": Duration(seconds=-0.01)}
        threshold = JumpThreshold(**jumps, on_clock_change=False)
        self._jump = self.get_clock().create_jump_callback(threshold, post_callback=self._on_clock_jump)

    @abstractmethod
    def use_site(self, site: Site) -> None:
        """Called before `self.site` changes. Raises CsilocError if the method cannot work with it."""

    @abstractmethod
    def use_measurement(self, measurement: Measurement) -> None:
        """Called in time order, and only once there is a site."""

    @abstractmethod
    def restart(self) -> None:
        """Forget every measurement."""

    def prepared(self, batch: Sequence[Measurement], message: Any) -> Sequence[Measurement]:
        """A message's measurements, as they are to be used."""
        return batch

    def receive(self, batch: Sequence[Measurement]) -> None:
        """The measurements of one message."""
        self._lag.wake()
        if batch:
            self._pacer.put(batch)
            self._admit()
        self._arrived.update(map(type, batch[:1]))
        self._gathering_since = self._gathering_since or time.monotonic()
        self._turn.trigger()

    def diagnose(self, report: Report) -> None:
        report.values["site"] = self._site_name
        report.warnings += [f"{kind_for(each).name} is set aside: {why}" for each, why in self._clocks.faults.items()]
        report.values["behind (s)"] = round(self._lag.latest, 1)
        if self._lag.latest > LONGEST_LAG / 2:
            report.warnings.append(f"the node is {self._lag.latest:.1f} s behind its measurements")
        if self.site is None and self.health.has_waited:
            report.errors.append(f"no site yet on {self.resolve_topic_name(topics.SITE.name)}")

    def _admit(self, backlog: set[type] | None = None) -> None:
        for batch in self._pacer.take(self._clocks.faults, backlog):
            for _, of_a_kind in groupby(self._clocks.admit(batch), type):
                self._inbox.put(list(of_a_kind))

    def _on_message(self, batch: Sequence[Measurement], message: Any) -> None:
        self.receive(self.prepared(batch, message))

    def _on_site(self, message: msg.Site) -> None:
        if (digest := hashlib.sha256(message.data).digest()) == self._site_digest:
            return  # a map node that was restarted must not cost what the tracker has learned
        site = site_from_bytes(message.data.tobytes(), message.name)
        try:
            self.use_site(site)
        except CsilocError as error:
            if self.site is not None:
                raise
            self.failure = error  # with nothing to fall back on, the choice of method is wrong
            return
        self.site, self._site_name, self._site_digest = site, message.name, digest
        self.get_logger().info(f"using the site {message.name}")
        self._turn.trigger()

    def _on_turn(self) -> None:
        self._lag.wake()
        backlog, self._arrived = self._arrived, set()
        self._admit(backlog)
        gathered = time.monotonic() - (self._gathering_since or 0.0)
        if not backlog or gathered >= _LONGEST_GATHERING or self._inbox.is_crowded:
            self._gathering_since = None
            if self.site is not None:
                self._use(self._inbox.take(backlog))
        if backlog:
            self._turn.trigger()
        else:
            self._lag.rest()

    def _use(self, measurements: Iterable[Measurement]) -> None:
        for measurement in measurements:
            if self._seeks.measured(measurement.t):
                self._start_again("time leapt ahead")
            if self._lag.at(measurement.t) > LONGEST_LAG and isinstance(measurement, RADIO):  # motion is cheap
                self.count_dropped("measurements", f"the node is {LONGEST_LAG:g} s behind")
                continue
            with self.surviving("unusable measurements"):
                self.use_measurement(measurement)

    def _on_clock_jump(self, jump: TimeJump) -> None:
        if jump.delta.nanoseconds < 0:
            self._clocks = Clocks()
            self._inbox.start_over()
        elif self._seeks.clock_leapt(self.now() - jump.delta.nanoseconds / NANO, self.now()):
            self._start_again("time leapt ahead")

    def _on_loop(self, rest: Sequence[Measurement]) -> None:
        if self.site is not None:
            self._use(rest)
        self._seeks = SeekDetector()
        self._start_again("time went back")

    def _start_again(self, why: str) -> None:
        self.get_logger().info(f"{why}: starting again")
        self.restart()
