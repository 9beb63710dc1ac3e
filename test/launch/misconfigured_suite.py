"""launch_test test/launch/misconfigured_suite.py"""

import sys
import unittest
from pathlib import Path

import launch_testing
import launch_testing.asserts
import launch_testing.markers
from launch.actions import ExecuteProcess

sys.path.insert(0, str(Path(__file__).parent))
from harness import PATIENCE, SCRATCH, exit_codes, launching

CASES = [
    ("localize", {"site": SCRATCH / "absent.csiloc", "respawn": True}, "fingerprint_map", "absent.csiloc"),
    ("survey", {"output": SCRATCH, "poses": "guessed"}, "survey_recorder", "poses must be one of"),
    ("ingest", {"range_source": "pigeon"}, "range_ingest", "source must be one of"),
]
# The launch ends itself, and launch_test fails a run that is over before its tests are. This outlasts them.
LINGER = "import signal, time; signal.signal(signal.SIGINT, lambda *_: None); signal.pause(); time.sleep(2)"


@launch_testing.parametrize("name, arguments, culprit, complaint", CASES)
@launch_testing.markers.keep_alive
def generate_test_description(name, arguments, culprit, complaint):
    description = launching(name, **arguments)
    description.add_action(ExecuteProcess(cmd=[sys.executable, "-c", LINGER]))
    return description


class Running(unittest.TestCase):
    def test_the_node_ends_by_itself(self, proc_info, culprit):
        proc_info.assertWaitForShutdown(culprit, timeout=PATIENCE)


@launch_testing.post_shutdown_test()
class Ended(unittest.TestCase):
    def test_it_says_why_and_has_the_status_2(self, proc_info, proc_output, culprit, complaint):
        assert exit_codes(proc_info)[culprit] == 2
        launch_testing.asserts.assertInStderr(proc_output, complaint, culprit)
