"""Other people's results and methods, judged beside ours."""

import csv
import json
import math
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

import csiloc_ros as csiloc

ANCHORS = {"a": 0j, "b": 10 + 0j, "c": 10 + 8j, "d": 8j}
OWN = """
import numpy as np
from csiloc_ros import Estimate, RangeSet

class Corner:
    def __init__(self, site, settings):
        self.xy = site.anchors.xyz[0, :2]

    def locate(self, observation):
        return Estimate(observation.t, *self.xy, np.eye(2)) if isinstance(observation, RangeSet) else None
"""


def table(header, rows, between=","):
    return "\n".join([header, *(between.join(map(str, row)) for row in rows), ""])


def tum(t, places):
    rows = ((stamp, at.real, at.imag, 0, 0, 0, 0, 1) for stamp, at in zip(t, places, strict=True))
    return table("# timestamp tx ty tz qx qy qz qw", rows, " ")


def build(run, anchors):
    rows = ((name, at.real, at.imag) for name, at in anchors.items())
    assert run("build --anchors a.csv -o s.csiloc", a=table("id,x,y", rows))[0] == 0


def test_tum_trajectories_are_judged_pose_by_pose_and_may_be_aligned(run):
    t = np.arange(200) / 20
    true = np.exp(1j * t)
    turned = tum(t[::2], true[::2] * np.exp(0.2j))
    figures = json.loads(run("evaluate e.csv t.csv --json", e=turned, t=tum(t, true))[1])
    assert (figures["count"], "inside_95" in figures) == (100, False)
    assert [figures["rmse_m"], figures["max_m"]] == pytest.approx([2 * math.sin(0.1)] * 2)
    assert json.loads(run("evaluate e.csv t.csv --json --align")[1])["max_m"] < 1e-9


def test_runs_are_pooled_by_their_instants_and_saved(run):
    tables = {
        name: table("t,x,y", ((t, t, y) for t in range(count)))
        for name, count, y in (("a", 3, 1), ("ta", 3, 0), ("b", 1, 5), ("tb", 1, 0))
    }
    command = "evaluate a.csv ta.csv --also b.csv tb.csv --json -o r.csv -o r.svg -o r.html -o r.png --note <&>"
    figures = json.loads(run(command, **tables)[1])
    assert (figures["count"], figures["mean_m"], figures["rmse_m"]) == (4, 2, math.sqrt(7))
    assert [row["mean_m"] for row in csv.DictReader(Path("r.csv").read_text().splitlines())] == ["1.0", "5.0", "2.0"]
    assert {"<&>", "a.csv (fixes)", "all"} <= set(ElementTree.parse("r.svg").getroot().itertext())


@pytest.mark.parametrize("only", ["locate", "track"])
def test_a_users_class_and_estimates_are_ranked_on_the_same_instants(run, only):
    build(run, ANCHORS)
    Path("own.py").write_text(OWN)
    t = np.arange(16) / 2
    tables = {
        "log": table("t,id,range", ((each, name, abs(at - 3 - 4j)) for each in t for name, at in ANCHORS.items())),
        "truth": table("t,x,y", ((0, 3, 4), (8, 3, 4))),
        "mine": table("t,x,y", ((each, 3, 4.5) for each in t)),
    }
    command = f"compare s.csiloc log.csv --truth truth.csv --only {only} --with own.py:Corner --with mine.csv --json"
    ranking = {each["name"]: each for each in json.loads(run(command, **tables)[1])["ranking"]}
    assert [ranking[name]["mean_m"] for name in ("mine.csv", "own.py:Corner")] == pytest.approx([0.5, 5])
    assert {each["count"] for each in ranking.values()} == {16 if only == "locate" else 3}
    assert "made by Other(site, settings)" in run(command.replace("Corner", "Other"))[2]


def test_levels_beside_ranges_go_into_one_fix_and_settle_what_those_leave_open(run):
    build(run, ANCHORS)
    site, at = csiloc.read_site("s.csiloc"), 7.5 + 1.5j
    settings = csiloc.Settings(rssi_at_1m=-40.0, path_loss_exponent=3.0, rssi_sigma=1.0)
    levels = np.array([-40 - 30 * math.log10(abs(at - each)) for each in ANCHORS.values()])
    scan = csiloc.Scan(0, tuple(ANCHORS), levels, np.zeros(4))
    for heard, within in (("abcd", 0.1), ("ac", 1.0)):  # the second pair fits the other side of the diagonal too
        ranges = [csiloc.Range(0, name, abs(at - ANCHORS[name])) for name in heard]
        (alone,), (both,) = (
            csiloc.locate_all(csiloc.make_locator(site, settings), log, settings) for log in (ranges, [scan, *ranges])
        )
        assert abs(complex(both.x, both.y) - at) < within
        assert both.covariance.trace() < alone.covariance.trace()
    assert abs(complex(alone.x, alone.y) - at) > 2
