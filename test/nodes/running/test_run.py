"""./run itself. Its set-up is exercised by being what runs this suite."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[3]
pytestmark = pytest.mark.skipif(sys.prefix != str(ROOT / ".run/wheels/venv"), reason="needs ./run on its own wheels")


def test_it_runs_the_sources_with_their_messages_from_any_folder(tmp_path):
    (tmp_path / "link").symlink_to(ROOT / "run")
    code = "import os, csiloc_ros.nodes.support.topics as topics; print(os.getcwd(), topics.__file__); exit(7)"
    done = subprocess.run(["./link", "python", "-c", code], cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (
        7,
        f"{tmp_path} {ROOT}/csiloc_ros/nodes/support/topics.py\n",
        "",
    )


def test_a_missing_compiler_is_named_with_its_cure(tmp_path):
    variables = {name: value for name, value in os.environ.items() if name != "CXX"} | {"PATH": str(tmp_path)}
    command = [sys.executable, ROOT / "tools/prepare.py", tmp_path / "wheels", ""]
    done = subprocess.run(command, env=variables, capture_output=True, text=True)
    assert done.returncode == 2
    assert "sudo apt install g++" in done.stdout
    assert not (tmp_path / "wheels").exists()
