"""Entry point of every node's executable. Signals and threads are settled before anything heavy is imported."""

from __future__ import annotations

import importlib
import signal
import sys

from csiloc_ros.errors import CsilocError
from csiloc_ros.nodes.running.processes import require_ros
from csiloc_ros.nodes.support.stopping import stop_on_signals
from csiloc_ros.threads import use_one_blas_thread

NODES = {  # each executable, which is also its module's name, and its class
    "rssi_ingest": "RssiIngest",
    "csi_ingest": "CsiIngest",
    "range_ingest": "RangeIngest",
    "bearing_ingest": "BearingIngest",
    "fingerprint_map": "FingerprintMap",
    "static_positioning": "StaticPositioning",
    "tracker": "TrackerNode",
    "target_ingest": "TargetIngest",
    "target_tracker": "TargetTracker",
    "body": "BodyNode",
    "survey_recorder": "SurveyRecorder",
    "simulator": "Simulator",
}


def main(name: str) -> int:
    use_one_blas_thread()
    with stop_on_signals(afterwards=signal.SIG_IGN) as stop:  # ros2 launch sends a second SIGINT after the terminal's
        try:
            require_ros()
            from csiloc_ros.nodes.support.base import run_node

            run_node(getattr(importlib.import_module(f"csiloc_ros.nodes.{name}"), NODES[name]), name, stop)
        except CsilocError as error:
            print(f"{name}: {error}", file=sys.stderr)
            return 2
    return 0
