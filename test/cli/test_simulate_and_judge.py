import json

import numpy as np
import pytest

from csiloc_ros.cli.main import main
from csiloc_ros.formats.plans.map_yaml import read_map


def csiloc(*arguments):
    return main([str(argument) for argument in arguments])


@pytest.fixture
def figures(capsys):
    def run(*arguments):
        capsys.readouterr()
        assert csiloc(*arguments, "--json") == 0
        return json.loads(capsys.readouterr().out)

    return run


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("office")
    assert csiloc("simulate", "-o", folder) == 0
    return folder


def test_the_folder_says_that_it_is_simulated_and_comes_out_the_same_again(folder):
    before = {path: path.read_bytes() for path in folder.rglob("*.csv")}
    assert csiloc("simulate", "-o", folder) == 0
    assert (folder / "README.txt").read_text().startswith("Simulated")
    assert {path.name for path in (folder / "runs/drive").iterdir()} == {"rssi.csv", "csi.npz", "odom.csv"}
    assert before == {path: path.read_bytes() for path in folder.rglob("*.csv")}


def test_simulating_never_replaces_a_real_survey(tmp_path):
    (tmp_path / "survey.csv.gz").write_text("a week of work")
    assert csiloc("simulate", "-o", tmp_path) == 2
    assert [path.read_text() for path in tmp_path.iterdir()] == ["a week of work"]


def test_the_graph_is_written_in_metres(folder, tmp_path, figures):
    counts = figures("graph", folder / "map.yaml", "-o", tmp_path / "g.json")
    graph, grid = json.loads((tmp_path / "g.json").read_text()), read_map(folder / "map.yaml")
    assert counts["edges"] == len(graph["edges"]) > 20
    for edge in graph["edges"]:
        assert [edge["points"][0], edge["points"][-1]] == [graph["nodes"][edge["from"]], graph["nodes"][edge["to"]]]
        assert grid.is_free(np.array(edge["points"])).all()


def test_the_picture_never_replaces_the_floor_plan(folder, tmp_path):
    assert csiloc("graph", folder / "map.yaml", "-o", folder / "map.png") == 2
    assert csiloc("graph", folder / "map.yaml", "-o", tmp_path / "map.png") == 0
    assert (tmp_path / "map.png").read_bytes().startswith(b"\x89PNG")


def test_compare_and_evaluate_agree_on_the_default_tracker(folder, tmp_path, figures):
    site, out, page = tmp_path / "s.csiloc", tmp_path / "out.csv", tmp_path / "r.html"
    log, truth = tmp_path / "rssi.csv", tmp_path / "truth.csv"
    for copy, source in ((log, "runs/drive/rssi.csv"), (truth, "truth/drive.csv")):  # the first seconds only
        copy.write_text("\n".join((folder / source).read_text().splitlines()[:120]))
    assert csiloc("build", folder / "survey.csv.gz", "--map", folder / "map.yaml", "-o", site) == 0
    assert csiloc("track", site, log, "-o", out) == 0
    alone = figures("evaluate", out, truth, "--site", site, "-o", page, "--note", "Simulated data")
    assert "Simulated data" in page.read_text()
    means = {each["name"]: each["mean_m"] for each in figures("compare", site, log, "--truth", truth)["ranking"]}
    assert list(means.values()) == sorted(means.values())
    assert means["track default"] == pytest.approx(alone["mean_m"], abs=1e-3)
    assert "locate default" in means
