"""Starting and stopping nodes as processes. Importable without ROS."""

from __future__ import annotations

import ctypes
import importlib.util
import json
import signal
import subprocess
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from csiloc_ros.errors import CsilocError

_PR_SET_PDEATHSIG = 1
_TIME_TO_END = 15.0  # s
RECORD_LIMIT = 500.0  # MB of everyday runs that are kept
RADIOS = ("rssi", "csi", "range", "bearing")  # each has the node NAME_ingest


def has_ros() -> bool:
    return all(map(importlib.util.find_spec, ("rclpy", "csiloc_ros.msg")))


def require_ros() -> None:
    if not has_ros():
        raise CsilocError("this needs ROS 2 and the package's messages: use ./run, or colcon build and source it")


def ingest_sources(given: Mapping[str, str], log: str) -> dict[str, str]:
    """The `source` of each ingest node to start, from that of each radio. A log alone means its RSSI."""
    sources = {f"{radio}_ingest": source for radio, source in given.items() if source}
    return sources or ({"rssi_ingest": "log"} if log else {})


def node_command(name: str, parameters: Mapping[str, object], ros_arguments: Sequence[str] = ()) -> list[str]:
    # As JSON, a value keeps its type through ROS's YAML parser: the file "007" stays text.
    values = [f"{key}:={json.dumps(value, ensure_ascii=False)}" for key, value in parameters.items()]
    options = [word for value in values for word in ("-p", value)]
    return [sys.executable, "-m", "csiloc_ros.nodes", name, "--ros-args", *ros_arguments, *options]


@contextmanager
def running(command: Sequence[str], **options: Any) -> Iterator[subprocess.Popen]:
    """A child that ends with the block, or on Linux with this process, even if that is killed."""
    if sys.platform == "linux":
        prctl = ctypes.CDLL(None).prctl
        options["preexec_fn"] = lambda: prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)
    child = subprocess.Popen(command, stdin=subprocess.DEVNULL, **options)
    try:
        yield child
    finally:
        child.terminate()
        try:
            child.wait(_TIME_TO_END)
        except subprocess.TimeoutExpired:
            child.kill()
            child.wait()


def everyday_recording(folder: str, megabytes: float = RECORD_LIMIT) -> dict[str, object]:
    """The recorder's parameters. An initial pose is too rough a guess to be kept as a mark."""
    return {"output": folder, "poses": "odometry", "marks": False, "disk_limit": megabytes}


def remappings(own_tf: bool, site_topic: str, odom_topic: str, imu_topic: str) -> list[tuple[str, str]]:
    """With `own_tf`, a robot's transforms are within its namespace, as Nav2's launch files have them."""
    given = {"csiloc/site": site_topic, "odom": odom_topic, "imu": imu_topic}
    return [*([("/tf", "tf"), ("/tf_static", "tf_static")] * own_tf), *(each for each in given.items() if each[1])]
