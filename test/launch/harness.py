"""What the launch_testing suites share. Importing it confines the process and its children to loopback."""

import atexit
import os
import tempfile
import time
import unittest
from contextlib import ExitStack
from functools import cache
from pathlib import Path

# Before numpy loads: beside busy nodes, BLAS threads spin against each other.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from ament_index_python import get_package_share_directory
from launch import LaunchDescription
from launch.actions import IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_testing.actions import ReadyToTest
from rclpy.qos import QoSProfile

from csiloc_ros.formats.site_file import write_site
from csiloc_ros.formats.surveys import read_survey
from csiloc_ros.mapping.fitting import fit_site
from csiloc_ros.nodes.running.isolation import private_network
from csiloc_ros.nodes.support.base import CsilocNode, executing, ros_session
from csiloc_ros.simulation.office import write_site_folder

PATIENCE = 60  # s; only a failing test waits this long

_lifetime = ExitStack()
atexit.register(_lifetime.close)
_lifetime.enter_context(private_network())
SCRATCH = Path(_lifetime.enter_context(tempfile.TemporaryDirectory()))


@cache
def office():
    """A simulated site folder, with its RSSI survey fitted as site.csiloc."""
    write_site_folder(folder := SCRATCH / "office")
    write_site(folder / "site.csiloc", fit_site(read_survey([folder / "survey.csv.gz"])))
    return folder


def launching(name, **arguments):
    """The installed launch file, as `ros2 launch` finds it."""
    (file,) = Path(get_package_share_directory("csiloc_ros"), "launch").glob(f"{name}[._]launch.py")
    source = PythonLaunchDescriptionSource(str(file))
    given = [(key, str(value)) for key, value in arguments.items()]
    return LaunchDescription([IncludeLaunchDescription(source, launch_arguments=given), ReadyToTest()])


def exit_codes(proc_info):
    return {each.process_name.rpartition("-")[0]: each.returncode for each in proc_info}


class Probing(unittest.TestCase):
    """Tests with a node of their own."""

    def setUp(self):
        stack = ExitStack()
        self.addCleanup(stack.close)
        stack.enter_context(ros_session())
        self.node = CsilocNode("probe")
        self._executor = stack.enter_context(executing(self.node))

    def listen(self, topic, namespace=""):
        messages = []
        qos = QoSProfile(depth=1000, durability=topic.qos.durability)
        self.node.subscribe(topic._replace(name=namespace + topic.name), messages.append, qos)
        return messages

    def until(self, condition):
        deadline = time.monotonic() + PATIENCE
        while not condition():
            assert time.monotonic() < deadline, "timed out"
            self._executor.spin_once(timeout_sec=0.05)
