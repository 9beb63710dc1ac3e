"""A recording through the real nodes, by `csiloc up` and `csiloc play`, and the poses that came out."""

from __future__ import annotations

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import IO

from rclpy.executors import Executor
from rclpy.qos import QoSProfile

from csiloc_ros.errors import CsilocError
from csiloc_ros.formats.files import PathLike
from csiloc_ros.formats.logs import read_logs
from csiloc_ros.measurements import Estimate
from csiloc_ros.nodes.running.isolation import private_network
from csiloc_ros.nodes.running.processes import running
from csiloc_ros.nodes.support import topics
from csiloc_ros.nodes.support.base import CsilocNode, executing, ros_session
from csiloc_ros.nodes.support.geometry import to_estimate
from csiloc_ros.nodes.support.handshake import Handshake
from csiloc_ros.nodes.support.parameters import TrackerParameters

_PATIENCE = 120.0  # s for the nodes to start, or to work off what has been played


def replay(
    site: PathLike, logs: Sequence[PathLike], rate: float, up_options: Sequence[str] = ()
) -> tuple[list[Estimate], list[Estimate]]:
    """What `csiloc/pose` and `csiloc/fix` carried. All of it stays on this machine, and every process has ended."""
    last_pose = read_logs(logs)[-1].t - TrackerParameters().publish_period
    with private_network(), ros_session(), tempfile.TemporaryFile("w+") as output:
        recorder = _Recorder()
        with executing(recorder) as executor, _csiloc(output, "up", site, "--sim-time", *up_options) as up:
            _spin(executor, recorder.hears_every_node, "the nodes did not start", output, [up])
            with _csiloc(output, "play", *logs, "--rate", rate, "--subscribers", 2, "--wait", _PATIENCE) as play:
                _spin(executor, lambda: play.poll() == 0, None, output, [up, play])
            _spin(executor, lambda: recorder.reached(last_pose), "the track did not reach the end", output, [up])
    return recorder.poses, recorder.fixes


class _Recorder(CsilocNode):
    def __init__(self) -> None:
        super().__init__("csiloc_recorder")
        self.poses: list[Estimate] = []
        self.fixes: list[Estimate] = []
        self._sites: list[object] = []
        everything = QoSProfile(depth=2000)
        self.subscribe(topics.POSE, lambda message: self.poses.append(to_estimate(message)), everything)
        self.subscribe(topics.FIX, lambda message: self.fixes.append(to_estimate(message)), everything)
        self.subscribe(topics.SITE, self._sites.append)
        self._handshake = Handshake(self)

    def hears_every_node(self) -> bool:
        started = bool(self._sites) and all(self.count_publishers(topic.name) for topic in (topics.POSE, topics.FIX))
        return started and self._handshake.all_answered(["/tracker", "/static_positioning"])

    def reached(self, t: float) -> bool:
        return bool(self.poses) and self.poses[-1].t >= t


@contextmanager
def _csiloc(output: IO[str], *arguments: object) -> Iterator[subprocess.Popen]:
    with running([sys.executable, "-m", "csiloc_ros", *map(str, arguments)], stdout=output, stderr=output) as child:
        yield child


def _spin(
    executor: Executor, done: Callable[[], bool], late: str | None, output: IO[str], children: list[subprocess.Popen]
) -> None:
    """`late` is the complaint when patience runs out; without one, there is no limit."""
    start = time.monotonic()
    while not done():
        executor.spin_once(timeout_sec=0.05)
        failed = any(child.poll() for child in children)
        if failed or (late and time.monotonic() - start > _PATIENCE):
            output.seek(0)
            raise CsilocError(f"{'a process failed' if failed else late}; the output was:\n{output.read().rstrip()}")
