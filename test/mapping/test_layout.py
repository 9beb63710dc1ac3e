import itertools
import json

import numpy as np
import pytest
from scipy.linalg import orthogonal_procrustes
from scipy.spatial.distance import pdist

from csiloc_ros.cli.main import main
from csiloc_ros.errors import CsilocError
from csiloc_ros.formats.tables.anchors import read_anchors
from csiloc_ros.mapping.layout import lay_out

HALL = {"a": (0, 0), "b": (20, 0), "c": (21, 14), "d": (-1, 12), "e": (9, 5), "f": (11, 16), "g": (8, -3), "h": (25, 6)}


def ranges(places, missing=(), longer=None, noise=0.0):
    rng, longer = np.random.default_rng(0), longer or {}
    return [
        (a, b, np.linalg.norm(np.subtract(places[a], places[b])) + longer.get(a + b, 0) + rng.normal(0, noise))
        for a, b in itertools.combinations(places, 2)
        if a + b not in missing
    ]


def test_exact_ranges_give_the_hall_in_its_own_frame():
    layout = lay_out(ranges(HALL))
    assert layout.anchors.xyz[:, :2] == pytest.approx(np.array(list(HALL.values())), abs=1e-2)
    assert not layout.too_long
    assert not layout.doubtful


def test_missing_ranges_are_bridged_and_blocked_ones_are_named():
    layout = lay_out(ranges(HALL, missing=("ac", "bd", "fg", "dh"), longer={"ah": 4.0, "ce": 1.5}, noise=0.05))
    assert abs(pdist(layout.anchors.xyz[layout.anchors.rows(HALL), :2]) - pdist(list(HALL.values()))).max() < 0.2
    assert {"".join(sorted(pair)): excess for pair, excess in layout.too_long.items()} == pytest.approx(
        {"ah": 4.0, "ce": 1.5}, abs=0.25
    )


def test_an_anchor_with_no_range_to_spare_is_called_doubtful():
    assert "h" in lay_out(ranges(HALL, missing=("ah", "dh", "eh", "fh"))).doubtful


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ([("a", "b", 3.0)], "three or more"),
        (ranges({name: (5 * i, 0) for i, name in enumerate("abcde")}), "in a line"),
    ],
)
def test_ranges_that_do_not_fix_the_layout_are_refused(given, message):
    with pytest.raises(CsilocError, match=message):
        lay_out(given)


@pytest.mark.parametrize(
    ("given", "left_out", "reason"),
    [
        (ranges(HALL, missing=("ah", "dh", "eh", "fh", "gh")), "h", "each anchor needs"),
        (ranges(HALL) + [(a.upper(), b.upper(), d) for a, b, d in ranges(HALL) if b < "e"], "ABCD", "no chain"),
        (ranges({**HALL, "i": (10, 0), "j": (5, 7)}, missing=[each + "j" for each in "cdefgh"]), "j", "two layouts"),
    ],
)
def test_anchors_that_the_ranges_do_not_fix_are_named_and_the_rest_are_placed(given, left_out, reason):
    layout = lay_out(given)
    assert "".join(layout.unplaced) == left_out
    assert all(reason in each for each in layout.unplaced.values())
    assert layout.anchors.xyz[layout.anchors.rows("abcdefg"), :2] == pytest.approx(
        np.array([*HALL.values()][:7]), abs=0.01
    )


@pytest.mark.parametrize("seed", range(2))
def test_in_a_plant_with_rougher_ranges_than_claimed_the_uncertainty_is_that_of_the_errors(seed):
    rng = np.random.default_rng(seed)
    true = np.mgrid[0:70:10, 0:40:10].reshape(2, -1).T + rng.uniform(-3, 3, (28, 2))
    distances = {(a, b): np.linalg.norm(true[a] - true[b]) for a, b in itertools.combinations(range(28), 2)}
    given = [
        (str(a), str(b), metres + rng.normal(0, 0.25) + rng.exponential(2) * (rng.random() < 0.15))
        for (a, b), metres in distances.items()
        if metres < 30 and rng.random() < 0.85
    ]
    layout = lay_out(given)
    ours, true = layout.anchors.xyz[:, :2], true[layout.anchors.ids.astype(int)]
    ours, true = ours - ours.mean(axis=0), true - true.mean(axis=0)
    errors = np.linalg.norm(ours @ orthogonal_procrustes(ours, true)[0] - true, axis=1)
    assert len(layout.unplaced) + len(layout.doubtful) <= 3
    assert np.median(errors) < 0.35
    assert 0.6 < np.sqrt(np.mean((errors / layout.sigma) ** 2)) < 1.5


def test_the_command_uses_heights_and_the_frame_of_known_anchors(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    true = {name: (5e6 - y, 4e5 - x, 1.0 + i % 3) for i, (name, (x, y)) in enumerate(HALL.items())}  # a mirror image
    tables = {
        "r.csv": [("from", "to", "range"), *ranges(true, longer={"ac": 3.0})],
        "h.csv": [("id", "z"), *((name, z) for name, (_, _, z) in true.items())],
        "k.csv": [("id", "x", "y"), *((name, *true[name][:2]) for name in "bdf")],
    }
    for name, rows in tables.items():
        (tmp_path / name).write_text("\n".join(",".join(map(str, row)) for row in rows))
    assert main(["layout", "r.csv", "--heights", "h.csv", "--known", "k.csv", "-o", "a.csv", "--json"]) == 0
    assert read_anchors("a.csv").xyz == pytest.approx(np.array(list(true.values())), abs=0.01)
    assert [(each["from"], each["to"]) for each in json.loads(capsys.readouterr().out)["too_long"]] == [("a", "c")]


def test_the_command_names_the_line_of_a_range_from_an_anchor_to_itself(tmp_path, capsys):
    (tmp_path / "r.csv").write_text("from,to,range\na,b,3\nb,b,2\n")
    assert main(["layout", str(tmp_path / "r.csv"), "-o", str(tmp_path / "a.csv")]) == 2
    assert "r.csv, line 3" in capsys.readouterr().err
