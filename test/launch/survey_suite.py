"""launch_test test/launch/survey_suite.py"""

import sys
import unittest
from pathlib import Path

import launch_testing

sys.path.insert(0, str(Path(__file__).parent))
from harness import SCRATCH, Probing, exit_codes, launching, office

from csiloc_ros.formats.surveys import read_survey
from csiloc_ros.formats.tables.estimates import read_truth
from csiloc_ros.nodes.support import topics
from csiloc_ros.nodes.support.geometry import to_header


def generate_test_description():
    """On foot, with the clock of the log that stands in for the radio."""
    log = {"rssi_source": "log", "log": office() / "runs/drive", "rate": 5, "loop": True, "use_sim_time": True}
    return launching(
        "survey", output=SCRATCH / "survey", poses="spots", dwell=600, floor=4, map_yaml=office() / "map.yaml", **log
    )


class Running(Probing):
    def test_a_click_on_the_floor_plan_becomes_coverage(self):
        plans, coverage = self.listen(topics.FLOOR_PLAN), self.listen(topics.COVERAGE)
        clicks, clock = self.node.advertise(topics.CLICKED_POINT), self.node.advertise(topics.CLOCK)
        now = to_header(read_truth(office() / "truth/drive.csv").t[0], "map")
        click = topics.CLICKED_POINT.type(header=now)
        click.point.x, click.point.y = 3.5, 2.5
        self.until(lambda: plans and coverage)

        def covered():
            clock.publish(topics.CLOCK.type(clock=now.stamp))
            clicks.publish(click)
            return any(coverage[-1].data)

        self.until(covered)


@launch_testing.post_shutdown_test()
class Ended(unittest.TestCase):
    def test_every_node_ends_cleanly(self, proc_info):
        assert exit_codes(proc_info) == {"survey_recorder": 0, "fingerprint_map": 0, "rssi_ingest": 0}

    def test_the_survey_is_on_disk(self):
        survey = read_survey([SCRATCH / "survey"])
        assert (survey.spots().tolist(), set(survey.rssi.floor)) == ([[3.5, 2.5]], {4})
