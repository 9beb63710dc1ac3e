"""Many targets through the real nodes, by `csiloc up`, and what came out."""

from __future__ import annotations

import math
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from rclpy.executors import Executor

from csiloc_ros import msg
from csiloc_ros.crowd.crowd import Event, History
from csiloc_ros.errors import CsilocError
from csiloc_ros.messages import from_stamp
from csiloc_ros.nodes.running.isolation import private_network
from csiloc_ros.nodes.running.processes import running
from csiloc_ros.nodes.support import topics
from csiloc_ros.nodes.support.base import CsilocNode, executing, ros_session
from csiloc_ros.nodes.support.geometry import to_estimate

_PATIENCE = 300.0  # s


class Watcher(CsilocNode):
    up: subprocess.Popen
    spinner: Executor
    output: Callable[[], str]

    def __init__(self) -> None:
        super().__init__("csiloc_watcher")
        self.history, self.newest = History(), -math.inf
        self.subscribe(topics.TARGETS, self._on_targets, topics.TARGET_EVENTS.qos)
        self.subscribe(topics.TARGET_EVENTS, self._on_event)

    def until(self, done: Callable[[], bool]) -> None:
        start = time.monotonic()
        while not done():
            self.spinner.spin_once(timeout_sec=0.01)
            if self.up.poll() is not None or time.monotonic() - start > _PATIENCE:
                raise CsilocError(f"the nodes did not get to the end; the output was:\n{self.output().rstrip()}")

    def _on_targets(self, message: msg.TargetArray) -> None:
        self.newest = from_stamp(message.header.stamp)
        for target in (each for each in message.targets if each.located):
            pose = to_estimate(topics.POSE.type(header=message.header, pose=target.pose))
            self.history.tracks[target.id].append(pose)

    def _on_event(self, message: msg.TargetEvent) -> None:
        self.history.events.append(Event(from_stamp(message.header.stamp), message.id, message.event, message.room))


@contextmanager
def watching(*up_arguments: object) -> Iterator[Watcher]:
    """All of it stays on this machine, and every process ends with the block."""
    command = [sys.executable, "-m", "csiloc_ros", "up", *map(str, up_arguments)]
    with private_network(), ros_session(), tempfile.NamedTemporaryFile("a+") as output:
        watcher = Watcher()
        with executing(watcher) as watcher.spinner, running(command, stdout=output, stderr=output) as watcher.up:
            watcher.output = lambda: Path(output.name).read_text("utf-8")
            yield watcher
