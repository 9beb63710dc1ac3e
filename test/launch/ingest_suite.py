"""launch_test test/launch/ingest_suite.py"""

import sys
import unittest
from pathlib import Path

import launch_testing

sys.path.insert(0, str(Path(__file__).parent))
from harness import Probing, exit_codes, launching, office

from csiloc_ros.nodes.support import topics


def generate_test_description():
    run = office() / "runs/drive"
    (run / "ranges.csv").symlink_to(office() / "runs/walk/ranges.csv")
    sources = {f"{radio}_source": "log" for radio in ("rssi", "csi", "range")}
    return launching("ingest", **sources, log=run, rate=10, loop=True, namespace="robot")


class Running(Probing):
    def test_each_radio_publishes_in_the_namespace(self):
        heard = [self.listen(topic, "robot/") for topic in (topics.RSSI, topics.CSI, topics.RANGES)]
        self.until(lambda: all(heard))
        assert heard[0][0].header.frame_id == "base_link"


@launch_testing.post_shutdown_test()
class Ended(unittest.TestCase):
    def test_every_node_ends_cleanly(self, proc_info):
        assert exit_codes(proc_info) == {"rssi_ingest": 0, "csi_ingest": 0, "range_ingest": 0}
