"""What `csiloc play` runs: every measurement of a recording on its topic, and the recording's time on /clock."""

from __future__ import annotations

import os
import warnings

from csiloc_ros.errors import InputWarning
from csiloc_ros.nodes.support import topics
from csiloc_ros.nodes.support.base import CsilocNode, executing, ros_session
from csiloc_ros.nodes.support.geometry import to_stamp
from csiloc_ros.nodes.support.ingesting.sources import Recording
from csiloc_ros.nodes.support.stopping import Stop
from csiloc_ros.nodes.support.streams import MeasurementPublisher


def play(recording: Recording, ros_arguments: list[str], stop: Stop) -> None:
    with ros_session(["--ros-args", *ros_arguments]):
        node = CsilocNode(f"csiloc_play_{os.getpid()}")
        with executing(node) as executor:
            output = MeasurementPublisher(node, set(map(type, recording.measurements)), "base_link")
            clock = node.advertise(topics.CLOCK)

            def subscribers() -> int:
                executor.spin_once(timeout_sec=0)
                return output.count_subscribers()

            if not recording.await_subscribers(subscribers, stop) and not stop.requested:
                warnings.warn("playing although too few nodes subscribe; is `csiloc up` running?", InputWarning, 2)
            for t, due in recording.ticks(stop):
                clock.publish(topics.CLOCK.type(clock=to_stamp(t)))
                output.publish(due)
            output.await_delivery()
