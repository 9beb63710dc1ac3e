"""Entry point of every node's executable. Signals and threads are settled before anything heavy is imported."""

from __future__ import annotations

import importlib
import signal
import sys

from csiloc_ros.errors import CsilocError
from csiloc_ros.nodes.processes import require_ros, stop_on_signals
from csiloc_ros.threads import use_one_blas_thread

NODES = {
    "rssi_ingest": "ingest.RssiIngest",
    "csi_ingest": "ingest.CsiIngest",
    "range_ingest": "ingest.RangeIngest",
    "fingerprint_map": "fingerprint_map.FingerprintMap",
    "static_positioning": "static_positioning.StaticPositioning",
    "tracker": "tracker.TrackerNode",
    "survey_recorder": "survey_recorder.SurveyRecorder",
}


def main(name: str) -> int:
    use_one_blas_thread()
    with stop_on_signals(afterwards=signal.SIG_IGN) as stop:  # ros2 launch sends a second SIGINT after the terminal's
        try:
            require_ros()
            from csiloc_ros.nodes.base import run_node

            module, _, node_class = NODES[name].partition(".")
            run_node(getattr(importlib.import_module(f"csiloc_ros.nodes.{module}"), node_class), name, stop)
        except CsilocError as error:
            print(f"{name}: {error}", file=sys.stderr)
            return 2
    return 0
