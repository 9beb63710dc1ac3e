"""launch_test test/launch/localization_suite.py"""

import sys
import unittest
from pathlib import Path

import launch_testing

sys.path.insert(0, str(Path(__file__).parent))
from harness import Probing, exit_codes, launching, office

from csiloc_ros.formats.logs import read_logs
from csiloc_ros.nodes.support import topics
from csiloc_ros.nodes.support.streams import STREAMS


def generate_test_description():
    return launching("localization", map=office() / "map.yaml", site=office() / "site.csiloc", namespace="robot")


class Running(Probing):
    def test_nav2s_manager_activates_the_nodes_and_its_map_server_gives_the_plan(self):
        plans, transforms = self.listen(topics.FLOOR_PLAN, "robot/"), self.listen(topics.TF, "robot")
        scan = read_logs([office() / "runs/drive/rssi.csv"])[0]
        scans = self.node.advertise(topics.RSSI._replace(name=f"robot/{topics.RSSI.name}"))
        self.node.every(0.5, lambda: scans.publish(*STREAMS[type(scan)].encode([scan], "base_link")))
        self.until(lambda: plans and transforms)
        assert (plans[-1].info.width, transforms[-1].transforms[-1].child_frame_id) == (250, "base_link")


@launch_testing.post_shutdown_test()
class Ended(unittest.TestCase):
    def test_our_nodes_end_cleanly(self, proc_info):
        assert exit_codes(proc_info).items() >= {"fingerprint_map": 0, "tracker": 0}.items()
