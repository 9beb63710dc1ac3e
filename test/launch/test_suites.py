"""Each launch_testing suite beside this file, run by launch_test. Its pytest plug-in fails under pytest 9."""

import importlib.util
import subprocess
import sys
from pathlib import Path

import pytest

HERE = Path(__file__).parent
SUITES = sorted(HERE.glob("*_suite.py"))
NEEDS = {"replay_suite": ["ros2bag", "rosbags"], "localization_suite": ["nav2_common"]}


@pytest.mark.parametrize("suite", SUITES, ids=lambda path: path.stem)
def test_the_suite_passes(suite, tmp_path):
    for module in ("launch_testing", "launch_ros", *NEEDS.get(suite.stem, [])):
        if not importlib.util.find_spec(module):
            pytest.skip(f"needs {module}, which is not installed; the wheels of ./run have no launch, rosbag2 or Nav2")
    command = [sys.executable, "-m", "launch_testing.launch_test", suite]
    done = subprocess.run(command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    assert done.returncode == 0, done.stdout


def test_every_launch_file_has_a_suite():
    files = {path.name[: -len(".launch.py")] for path in HERE.parents[1].glob("launch/*launch.py")}
    assert files
    assert files <= {path.stem.removesuffix("_suite") for path in SUITES}
