import json

import pytest

from csiloc_ros import read_estimates, read_logs, read_site
from csiloc_ros.cli.main import main
from csiloc_ros.simulation.office import write_site_folder


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("office")
    write_site_folder(folder)
    assert run("build", folder / "survey.csv.gz", "--map", folder / "map.yaml", "-o", folder / "s.csiloc") == 0
    return folder


def run(*arguments):
    return main([str(each) for each in arguments])


def test_build_prints_what_to_expect_maps_it_and_is_repeatable(folder, tmp_path, capsys):
    outputs = "-o", tmp_path / "s.csiloc", "--report", tmp_path / "r.html"
    assert run("build", folder / "survey.csv.gz", "--map", folder / "map.yaml", *outputs, "--json") == 0
    figures = json.loads(capsys.readouterr().out)["rssi"]
    assert figures["transmitters"] == 10
    assert 0.3 < figures["median_m"] < figures["p95_m"] < 5
    assert f"off by {figures['mean_m']:.2f} m" in (tmp_path / "r.html").read_text(encoding="utf-8")
    assert (tmp_path / "s.csiloc").read_bytes() == (folder / "s.csiloc").read_bytes()


def test_track_keeps_the_wheels_in_a_file_but_only_by_the_default_method(folder, tmp_path, capsys):
    logs = folder / "runs/drive/rssi.csv", folder / "runs/drive/odom.csv"
    command = "track", folder / "s.csiloc", *logs, "-o", tmp_path / "e.csv", "--wheels", tmp_path / "wheels.json"
    sigmas = []
    for _ in range(2):
        assert run(*command) == 0
        sigmas.append(json.loads((tmp_path / "wheels.json").read_text())["scale_sigma"])
    assert sigmas[1] != sigmas[0], "the seed is the same, so only the file can have changed the second run"
    assert max(sigmas) < 0.028, "it begins at 0.03"
    assert run(*command, "--method", "knn") == 2
    assert "only the default method" in capsys.readouterr().err


def test_build_warns_of_anchors_in_one_line(tmp_path, capsys):
    (tmp_path / "a.csv").write_text("id,x,y\na,0,0\nb,5,0\nc,9,0\n")
    assert (
        run("build", "--anchors", tmp_path / "a.csv", "-o", tmp_path / "s.csiloc", "--report", tmp_path / "r.html") == 0
    )
    assert "mirror image" in capsys.readouterr().out


def test_locate_gives_each_scan_a_fix_with_its_stamp(folder, tmp_path):
    log = folder / "runs/drive/rssi.csv"
    assert run("locate", folder / "s.csiloc", log, "-o", tmp_path / "f.csv") == 0
    assert [fix.t for fix in read_estimates(tmp_path / "f.csv")] == [scan.t for scan in read_logs([log])]


def test_track_does_not_depend_on_the_order_of_its_logs(folder, tmp_path):
    logs = [folder / "runs/drive" / name for name in ("rssi.csv", "odom.csv")]
    for name, order in (("a.csv", logs), ("b.csv", logs[::-1])):
        assert run("track", folder / "s.csiloc", *order, "-o", tmp_path / name) == 0
    assert (tmp_path / "a.csv").read_bytes() == (tmp_path / "b.csv").read_bytes()
    estimates = read_estimates(tmp_path / "a.csv")
    assert len(estimates) >= 5 * (estimates[-1].t - estimates[0].t) > 0


@pytest.mark.parametrize("command", ["locate", "track"])
def test_a_log_from_another_site_is_refused_and_nothing_is_written(folder, tmp_path, capsys, command):
    (tmp_path / "log.csv").write_text("t,id,rssi\n1,stranger,-50\n")
    assert run(command, folder / "s.csiloc", tmp_path / "log.csv", "-o", tmp_path / "out.csv") == 2
    assert "such as stranger" in capsys.readouterr().err
    assert not (tmp_path / "out.csv").exists()


def test_compare_ranks_the_methods_that_apply_and_says_why_others_do_not(folder, capsys):
    run_, truth = folder / "runs/drive/rssi.csv", folder / "truth/drive.csv"
    assert run("compare", folder / "s.csiloc", run_, "--truth", truth) == 0
    printed = capsys.readouterr()
    assert printed.out.index("default") < printed.out.index("cell-id")
    assert "ucpd" in printed.out + printed.err


def test_each_floor_keeps_its_own_plan(folder, tmp_path):
    rows = (
        f"{x},{y},{floor},{-40 - 2 * x},{-45 - 2 * y},{-80 + 30 * floor}"
        for floor in (0, 1)
        for x in range(1, 9)
        for y in (2, 5)
    )
    (tmp_path / "survey.csv").write_text("\n".join(["x,y,floor,ap1,ap2,ap3", *rows, ""]))
    other = (folder / "map.yaml").read_text().replace("resolution: 0.1", "resolution: 0.2")
    (folder / "upstairs.yaml").write_text(other)
    plans = "--map", f"{folder}/map.yaml:0", "--map", f"{folder}/upstairs.yaml:1"
    assert run("build", tmp_path / "survey.csv", *plans, "-o", tmp_path / "s.csiloc") == 0
    site = read_site(tmp_path / "s.csiloc")
    assert [site.plan_of(floor).resolution for floor in (0, 1)] == [0.1, 0.2]
