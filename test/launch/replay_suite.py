"""launch_test test/launch/replay_suite.py"""

import sys
import unittest
from pathlib import Path

import launch_testing

sys.path.insert(0, str(Path(__file__).parent))
from harness import SCRATCH, Probing, exit_codes, launching, office

from csiloc_ros.evaluation.errors import fix_errors
from csiloc_ros.formats.bags import write_bag
from csiloc_ros.formats.logs import read_logs
from csiloc_ros.formats.tables.estimates import read_truth
from csiloc_ros.nodes.support import topics
from csiloc_ros.nodes.support.geometry import to_estimate


def generate_test_description():
    write_bag(SCRATCH / "bag", read_logs(office() / "runs/drive" / name for name in ("rssi.csv", "odom.csv")))
    return launching("replay", site=office() / "site.csiloc", bag=SCRATCH / "bag", rate=10, loop=True)


class Running(Probing):
    def test_a_second_lap_is_localized(self):
        messages = self.listen(topics.POSE)

        def second_lap():
            poses = list(map(to_estimate, messages))
            return next((poses[n:] for n in range(1, len(poses)) if poses[n].t < poses[n - 1].t), [])

        self.until(lambda: len(messages) % 50 == 0 and len(second_lap()) > 300)
        assert fix_errors(second_lap(), read_truth(office() / "truth/drive.csv")).distance.mean() < 3.0


@launch_testing.post_shutdown_test()
class Ended(unittest.TestCase):
    def test_every_node_ends_cleanly(self, proc_info):
        assert exit_codes(proc_info).items() >= {"fingerprint_map": 0, "static_positioning": 0, "tracker": 0}.items()
