"""What `static_positioning` and `tracker` share: the site, and measurements from several topics in time order."""

from __future__ import annotations

import time
from abc import ABC, abstractmethod
from collections.abc import Iterable
from functools import partial
from typing import Any

from rclpy.clock import Clock, ClockType, JumpThreshold
from rclpy.duration import Duration
from rclpy.qos import QoSProfile, ReliabilityPolicy

from csiloc_ros import msg
from csiloc_ros.errors import CsilocError
from csiloc_ros.formats.site_file import site_from_bytes
from csiloc_ros.maps.site import Site
from csiloc_ros.measurements import Measurement
from csiloc_ros.nodes import topics
from csiloc_ros.nodes.base import CsilocNode
from csiloc_ros.nodes.inbox import Inbox
from csiloc_ros.nodes.parameters import LocalizerParameters
from csiloc_ros.nodes.streams import STREAMS, Stream
from csiloc_ros.settings import Settings

_LONGEST_HOLD = 0.25  # s for which measurements are gathered while more keep coming
_PATIENCE = 10.0  # s without a site, after which the user is told


class Localizer(CsilocNode, ABC):
    """An executor takes one message per topic in turn, so under load a fast topic falls behind a slow one.

    Callbacks therefore only fill the inbox. It is emptied, in time order, after a turn in which nothing new came.
    """

    def __init__(self, name: str, kinds: Iterable[type]) -> None:
        super().__init__(name)
        self.settings = self.declare(Settings)
        options = self.declare(LocalizerParameters)
        self.frame = options.global_frame_id
        self.wall_clock = Clock(clock_type=ClockType.STEADY_TIME)
        self.site: Site | None = None

        self._inbox = Inbox(options.loop_threshold, self._on_loop, partial(self.count_dropped, "measurements"))
        self._turn = self.create_guard_condition(self._on_turn)
        self._arrived = False
        self._held_since: float | None = None
        self._next_packet: dict[str, int] = {}

        reliability = ReliabilityPolicy.RELIABLE if options.reliable else ReliabilityPolicy.BEST_EFFORT
        for stream in (STREAMS[kind] for kind in kinds):
            qos = QoSProfile(depth=stream.topic.qos.depth, reliability=reliability)
            self.subscribe(stream.topic, partial(self._on_message, stream), qos)
        self.subscribe(topics.SITE, self._on_site)
        self._reminder = self.create_timer(_PATIENCE, self._remind, clock=self.wall_clock)
        back = JumpThreshold(min_forward=None, min_backward=Duration(seconds=-0.01), on_clock_change=False)
        self._jump = self.get_clock().create_jump_callback(back, post_callback=lambda _: self._inbox.start_over())

    @abstractmethod
    def use_site(self, site: Site) -> None:
        """Called before `self.site` changes. Raises CsilocError if the method cannot work with it."""

    @abstractmethod
    def use_measurement(self, measurement: Measurement) -> None:
        """Called in time order, and only once there is a site."""

    @abstractmethod
    def restart(self) -> None:
        """Forget every measurement."""

    def _on_site(self, message: msg.Site) -> None:
        site = site_from_bytes(message.data.tobytes(), message.name)
        try:
            self.use_site(site)
        except CsilocError as error:
            if self.site is not None:
                raise
            self.failure = error  # with nothing to fall back on, the choice of method is wrong
            return
        self.site = site
        self._reminder.cancel()
        self.get_logger().info(f"using the site {message.name}")
        self._turn.trigger()

    def _remind(self) -> None:
        self._reminder.cancel()
        self.get_logger().warning(f"no site yet on {self.resolve_topic_name(topics.SITE.name)}: start fingerprint_map")

    def _on_message(self, stream: Stream, message: Any) -> None:
        if stream.topic is topics.CSI:
            self._count_missed_packets(message)
        self._inbox.put(stream.decode(message))
        self._arrived = True
        self._held_since = self._held_since or time.monotonic()
        self._turn.trigger()

    def _count_missed_packets(self, batch: msg.CsiBatch) -> None:
        receiver = batch.header.frame_id
        if (missed := batch.sequence - self._next_packet.get(receiver, batch.sequence)) > 0:
            self.count_dropped("CSI packets", "they were lost on the way, or overtaken in a full queue", missed)
        self._next_packet[receiver] = batch.sequence + len(batch.packets)

    def _on_turn(self) -> None:
        arrived, self._arrived = self._arrived, False
        if arrived and self._held_since and time.monotonic() - self._held_since < _LONGEST_HOLD:
            self._turn.trigger()
        else:
            self._empty_inbox()

    def _empty_inbox(self) -> None:
        self._held_since = None
        if self.site is not None:
            for measurement in self._inbox.take():
                with self.surviving("unusable measurements"):
                    self.use_measurement(measurement)

    def _on_loop(self) -> None:
        self._empty_inbox()
        self.get_logger().info("time went back: starting again")
        self.restart()
