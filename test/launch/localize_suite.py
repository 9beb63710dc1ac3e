"""launch_test test/launch/localize_suite.py"""

import os
import signal
import sys
import unittest
from pathlib import Path

import launch_testing

sys.path.insert(0, str(Path(__file__).parent))
from harness import Probing, exit_codes, launching, office

from csiloc_ros.evaluation.errors import fix_errors
from csiloc_ros.formats.tables.estimates import read_truth
from csiloc_ros.nodes.support import topics
from csiloc_ros.nodes.support.geometry import to_estimate


def generate_test_description():
    site = {"site": office() / "site.csiloc", "map_yaml": office() / "map.yaml", "site_topic": "/shared_site"}
    log = {"log": office() / "runs/drive", "rate": 10, "loop": True}
    return launching("localize", **site, **log, namespace="robot", base_frame_id="robot/base", respawn=True)


class Running(Probing):
    def test_a_log_is_localized_with_the_given_names(self):
        outputs = [self.listen(topic, "robot/") for topic in (topics.POSE, topics.FIX)]
        graphs, transforms = self.listen(topics.GRAPH, "robot/"), self.listen(topics.TF)
        self.until(lambda: min(map(len, outputs)) > 30 and graphs and transforms)
        for poses in outputs:
            errors = fix_errors(list(map(to_estimate, poses)), read_truth(office() / "truth/drive.csv"))
            assert errors.distance.mean() < 3.5
        assert graphs[0].markers[1].points
        assert transforms[-1].transforms[0].child_frame_id == "robot/base"
        assert self.node.count_publishers("/shared_site") == 1

    def test_a_killed_tracker_comes_back(self, proc_info):
        poses = self.listen(topics.POSE, "robot/")
        self.until(lambda: poses)
        (tracker,) = [each for each in proc_info if each.process_name.startswith("tracker")]
        os.kill(tracker.pid, signal.SIGKILL)
        self.until(lambda: proc_info[tracker.action].pid != tracker.pid)
        poses.clear()
        self.until(lambda: len(poses) > 30)


@launch_testing.post_shutdown_test()
class Ended(unittest.TestCase):
    def test_every_node_ends_cleanly(self, proc_info):
        assert exit_codes(proc_info) == {"fingerprint_map": 0, "static_positioning": 0, "tracker": 0, "rssi_ingest": 0}
