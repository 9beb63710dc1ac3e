"""Several people or things in one file."""

import json
import math

import pytest

import csiloc_ros as csiloc

pytestmark = pytest.mark.filterwarnings("default::csiloc_ros.errors.InputWarning")

ANCHORS = {"a": (0, 0), "b": (9, 0), "c": (9, 7), "d": (0, 7)}
PLACES = {"007": (1, 5), "7": (7, 2)}  # as numbers, they would be one
TRUTH = "t,target,x,y\n" + "".join(f"{t},{who},{x},{y}\n" for t in (0, 8) for who, (x, y) in PLACES.items())


def log(column, value="range", of=lambda distance: distance):
    rows = ((t, who, name) for t in range(8) for who in PLACES for name in ANCHORS)
    lines = (f"{t},{who},{name},{of(math.dist(PLACES[who], ANCHORS[name])):.3f}\n" for t, who, name in rows)
    return f"t,{column},id,{value}\n" + "".join(lines)


@pytest.fixture
def site(run):
    run("build --anchors a.csv -o s.csiloc", a="id,x,y\n" + "".join(f"{n},{x},{y}\n" for n, (x, y) in ANCHORS.items()))


@pytest.mark.parametrize("command", ["track", "locate"])
def test_each_target_is_followed_and_judged_by_itself(run, site, command):
    assert run(f"{command} s.csiloc log.csv -o out.csv", log=log("target"))[0] == 0
    figures = json.loads(run("evaluate out.csv truth.csv --json", truth=TRUTH)[1])
    assert list(figures["runs"]) == ["007", "7"]
    assert figures["max_m"] < 0.3
    assert figures["count"] == sum(each["count"] for each in figures["runs"].values())


def test_what_holds_one_target_asks_which(run, site):
    for command in (
        "convert log.csv -o o.mcap",
        "track s.csiloc log.csv -o o.tum",
        "track s.csiloc log.csv p.csv -oo",
    ):
        status, _, said = run(command, log=log("target"), p="t,pressure\n1,100000\n")
        assert (status, "--target" in said) == (2, True)
        assert run(f"{command} --target 7")[0] == 0
    assert "has no target 8, but 007, 7" in run("track s.csiloc log.csv p.csv -o o.csv --target 8")[2]
    with pytest.raises(csiloc.FileError, match="targets 007, 7"):
        csiloc.read_logs(["log.csv"])


@pytest.mark.parametrize("column", ["target", "tag", "Name", "device", "user_id"])
def test_converting_keeps_the_targets_whatever_their_column_is_called(run, column):
    assert run("convert log.csv -o out.csv", log=log(column, "rssi", lambda distance: -40 - distance))[0] == 0
    targets = csiloc.read_targets(["out.csv"])
    assert {name: len(own) for name, own in targets.items()} == {"007": 8, "7": 8}
    assert targets["7"][0].rssi[1] == pytest.approx(-42.828)


def test_names_of_transmitters_and_of_places_are_no_targets(run):
    networks = "t,name,id,rssi\n" + "".join(f"{t},net-{n},{n},-50\n" for t in range(9) for n in "ab")
    places = "t,name,AP1,AP2\n" + "".join(f"{t},spot{t // 3},-50,-60\n" for t in range(9))
    for table in (networks, places):
        assert "targets" not in json.loads(run("inspect a.csv --json", a=table)[1])
