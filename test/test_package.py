import ast
import importlib
import subprocess
import sys
from pathlib import Path

import pytest

import csiloc_ros
from csiloc_ros.simulation.office import DRIVE, write_site_folder

PACKAGE = Path(__file__).parents[1] / "csiloc_ros"
LAYERS = [
    *("errors", "threads", "progress", "parameters", "settings", "measurements"),
    *("signals", "messages", "body", "maps", "models", "kinds", "estimation"),
    *("published.locators", "locators", "published.trackers", "trackers"),
    *("crowd", "mapping", "formats", "radios", "simulation", "evaluation"),
    *("api", "msg", "srv", "nodes", "cli"),
]


def layer_of(parts):
    return ".".join(parts[: 2 if parts[0] == "published" else 1])


def imports():
    """Pairs of a layer and a module that it imports."""
    for path in PACKAGE.rglob("*.py"):
        layer = layer_of(path.relative_to(PACKAGE).with_suffix("").parts)
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom) and not layer.startswith("__"):
                names = [node.module] if isinstance(node, ast.ImportFrom) else [alias.name for alias in node.names]
                yield from ((layer, name) for name in names)


def test_a_layer_imports_only_from_those_before_it():
    pairs = {(layer, layer_of(name.split(".")[1:])) for layer, name in imports() if name.startswith("csiloc_ros.")}
    assert len(pairs) > 30
    assert [(layer, other) for layer, other in pairs if LAYERS.index(other) > LAYERS.index(layer)] == []


def test_only_the_nodes_know_ros():
    ros = ("rclpy", "csiloc_ros.msg", "csiloc_ros.srv")
    assert {layer for layer, name in imports() if name.startswith(ros) or "_msgs" in name} == {"nodes"}


def test_help_loads_nothing_heavy():
    code = "import sys, csiloc_ros.cli.main as cli; cli._parser(''); print('numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"


def test_every_name_of_the_api_is_there_and_in_the_manual():
    manual = (PACKAGE.parent / "docs/python.md").read_text(encoding="utf-8")
    for name in csiloc_ros.__all__:
        assert getattr(csiloc_ros, name).__name__ == name
        assert f"`{name}" in manual
    with pytest.raises(AttributeError, match="nonsense"):
        _ = csiloc_ros.nonsense


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ({"particles": -1}, "particles must be from 0 to 200000, not -1"),
        ({"rssi_window": float("nan")}, "rssi_window must be from 0 to 60 s, not nan"),
        ({"seed": True}, "seed must be of type int"),
        ({"metric": "cosine"}, "metric must be one of euclidean, sorensen"),
    ],
)
def test_a_bad_setting_is_refused_by_name(setting, message):
    with pytest.raises(csiloc_ros.CsilocError, match=message):
        csiloc_ros.Settings(**setting)


def test_the_manuals_example_runs(tmp_path):
    write_site_folder(tmp_path / "office")
    example = (PACKAGE.parent / "docs/python.md").read_text(encoding="utf-8").split("```")[1].removeprefix("python")
    x, y = map(float, subprocess.check_output([sys.executable, "-c", example], cwd=tmp_path).split()[:2])
    assert (x, y) == pytest.approx(DRIVE[-1], abs=1)


@pytest.mark.parametrize("path", sorted(PACKAGE.parent.glob("bench/**/[!_]*.py")), ids=lambda path: path.stem)
def test_every_benchmark_finds_what_it_imports(path):
    name = ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts)
    try:
        assert importlib.import_module(name).__doc__
    except ModuleNotFoundError as error:
        if error.name.startswith(("bench", "csiloc_ros")):
            raise
        pytest.skip(f"needs {error.name}")
