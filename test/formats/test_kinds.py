"""Whatever is in the table of kinds survives tables and bags."""

import json
import math
from dataclasses import astuple, dataclass

import numpy as np
import pytest

import csiloc_ros as csiloc
from csiloc_ros.cli.main import main
from csiloc_ros.kinds import KINDS, Kind

T = 1_700_000_000.125
EXAMPLES = {
    "odom": csiloc.Odometry(T, 4e6, -2.0, 0.0),
    "imu": csiloc.Imu(T, (0.0, 0.1, 9.8), (0.0, 0.0, 0.5), (0.0, 0.0, 0.6, 0.8)),
    "rssi": csiloc.Scan(T, ("a", "007"), np.array([-50.5, -60.0]), np.array([0.0, 2.5])),
    "csi": csiloc.CsiPacket(T, "a", -40.0, np.full((1, 2, 2), 1 - 2j, np.complex64), np.array([-2, 3])),
    "ranges": csiloc.Range(T, "a", -0.5, "b", "left"),
    "bearings": csiloc.Bearing(T, "a", -1.5, 0.25),
    "laser": csiloc.LaserScan(T, np.array([1.5, np.nan, 4.0], np.float32), -0.5, 0.25, 12.0, (0.25, -0.5, 0.0)),
    "magnetic": csiloc.MagneticField(T, 0.0, 0.0, -32.0),
    "pressure": csiloc.Pressure(T, 101_325.5),
    "body": csiloc.BodyState(T, "sitting", ("lying",), math.nan, math.nan),
    "satellites": csiloc.SatelliteFix(T, 47.123456789, -70.5, 3.0),
    "positions": csiloc.PositionFix(T, -30.0, -40.5, np.array([[2.0, -0.5], [-0.5, 1.0]])),
}


@dataclass(frozen=True)
class Sounding:
    """`depth` looks like a level in dBm, `height` is a synonym of z, and t,x,y are the columns of a truth."""

    t: float
    x: float
    y: float
    depth: float
    height: float = 1.5
    id: str = "keel"


@pytest.fixture
def soundings():
    KINDS.append(kind := Kind(Sounding, "soundings"))
    yield [Sounding(T, 1.0, 2.0, -50.0, 0.25, "007"), Sounding(T + 1, 1.5, 2.0, -60.0)]
    KINDS.remove(kind)


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(line):
        status, printed = main([*line.split(), "--json"]), capsys.readouterr()
        return json.loads(printed.out) if status == 0 else None, printed.err

    return run


def file_of(name):
    return f"{name}.npz" if name == "laser" else f"{name}.csv"


def assert_same(found, expected):
    assert list(map(type, found)) == list(map(type, expected))
    np.testing.assert_equal(list(map(astuple, found)), list(map(astuple, expected)))


@pytest.mark.parametrize("name", [kind.name for kind in KINDS])
def test_every_kind_survives_a_table_and_a_bag(command, name):
    csiloc.write_log(file := file_of(name), log := [EXAMPLES[name]])
    assert_same(csiloc.read_logs([file]), log)
    assert command(f"inspect {file}")[0]["kind"] == ("logs" if name == "laser" else f"{name} log")
    pytest.importorskip("rosbags")
    assert command(f"convert {file} -o log.mcap --only {name}")[0] == {name: 1}
    assert_same(csiloc.read_logs(["log.mcap"]), log)


def test_at_one_instant_the_kinds_come_in_the_order_of_the_table(command):
    pytest.importorskip("rosbags")
    for name, example in EXAMPLES.items():
        csiloc.write_log(f"run/{file_of(name)}", [example])
    assert command("convert run -o run.mcap")[0] == command("convert run.mcap -o back")[0] == dict.fromkeys(EXAMPLES, 1)
    assert_same(csiloc.read_logs(["back"]), [EXAMPLES[kind.name] for kind in KINDS])


def test_a_flat_record_needs_only_its_line(command, soundings, tmp_path):
    csiloc.write_log("log.csv", soundings)
    assert csiloc.read_logs(["log.csv"]) == soundings
    assert command("inspect log.csv")[0]["kind"] == "soundings log"
    (tmp_path / "theirs.csv").write_text("Time (ms);Y;X;Echo\n1500;2;1;-3,5\n")
    assert command("convert theirs.csv -o ours.csv --only soundings --columns depth=Echo")[0] == {"soundings": 1}
    assert csiloc.read_logs(["ours.csv"]) == [Sounding(1.5, 1, 2, -3.5)]


def test_a_new_kind_does_not_claim_a_survey_that_has_its_columns_too(command, soundings, tmp_path):
    (tmp_path / "survey.csv").write_text("t,x,y,depth,AP1,AP2\n1,0,0,3,-50,-60\n")
    assert command("inspect survey.csv")[0]["kind"] == "survey"


def test_convert_counts_only_what_it_wrote_and_names_the_rest(command, soundings, tmp_path):
    pytest.importorskip("rosbags")
    csiloc.write_log("run/soundings.csv", soundings)
    assert "no ROS message for soundings" in command("convert run -o run.mcap")[1]
    csiloc.write_log("run/odom.csv", [EXAMPLES["odom"]])
    (tmp_path / "run/marks.csv").write_text(f"t,x,y,yaw\n{T},5,5,0\n")
    (tmp_path / "run/antenna.csv").write_text("antenna_x,antenna_y\n0.5,0\n")
    counts, told = command("convert run -o run.mcap")
    assert (counts, csiloc.read_logs(["run.mcap"])) == ({"odom": 1}, [EXAMPLES["odom"]])
    assert "skipped 2 measurements of soundings" in told
    assert "not antenna.csv, marks.csv" in told


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("t,x,y,var_x,cov_xy,var_y\n1,0,0,1,0,1\n2,0,0,1,2,1\n", "line 3: var_x '1' makes no covariance"),
        ("t,x,y,yaw,var_x,cov_xy,var_y\n1,0,0,0,1,0,1\n", "holds estimates"),
        ("t,x,y,depth\n1,0,0,\n", "line 2: depth '' must be a number"),
    ],
)
def test_a_table_that_is_no_log_is_refused_with_the_cause(soundings, tmp_path, text, message):
    (tmp_path / "log.csv").write_text(text)
    with pytest.raises(csiloc.FileError, match=message):
        csiloc.read_logs([tmp_path / "log.csv"])


def test_what_is_no_measurement_is_not_written_as_a_log(tmp_path):
    with pytest.raises(csiloc.CsilocError, match="Estimate is no kind of measurement"):
        csiloc.write_log(tmp_path / "log.csv", [csiloc.Estimate(0, 0, 0, np.eye(2))])
