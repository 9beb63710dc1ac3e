import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from csiloc_ros.nodes.running.processes import has_ros

ROOT = Path(__file__).parents[3]


@pytest.mark.parametrize("ros", [True, False], ids=["nodes", "offline"])
def test_the_demo_tracks_the_drive_and_leaves_no_process(tmp_path, ros):
    if ros and not has_ros():
        pytest.skip("needs ROS 2: use ./run pytest")
    command = [sys.executable, "-m", "csiloc_ros", "demo", "-o", tmp_path, "--json"]
    variables = os.environ | ({} if ros else {"PYTHONPATH": str(ROOT)})  # which hides the messages
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, env=variables, start_new_session=True, **pipes) as demo:
        output, progress = demo.communicate()
    assert demo.returncode == 0, progress
    with pytest.raises(ProcessLookupError):
        os.killpg(demo.pid, 0)

    figures = json.loads(output)
    assert (figures["simulated"], figures["ros"], "no ROS 2 here" not in progress) == (True, ros, ros)
    assert figures["mean_m"] < min(figures["fix_mean_m"], 1.5)
    assert "Simulated data" in (tmp_path / "report.html").read_text("utf-8")
