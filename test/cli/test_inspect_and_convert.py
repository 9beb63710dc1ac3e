"""csiloc inspect and csiloc convert"""

import json

import numpy as np
import pytest

from csiloc_ros.cli.main import main
from csiloc_ros.formats.logs import read_logs, write_log
from csiloc_ros.formats.tables.estimates import write_estimates
from csiloc_ros.measurements import CsiPacket, Estimate, Odometry, Scan

FILES = {
    "rssi.csv": "t,id,rssi,age\n1.0,a,-50.0,0.0\n1.0,b,-60.0,0.5\n",
    "odom.csv": "t,x,y,yaw\n1.0,2.0,3.0,0.0\n",
    "wide.csv": "x,y,a,b\n1,2,-50,100\n3,4,-55,-70\n",
    "anchors.csv": "id,x,y\na,1,2\n",
    "truth.csv": "t,x,y\n0,0,0\n2,1,0\n",
    "faulty.csv": "t,id,rssi\n1,a,-50\n2,a,42\n3,a,-51\n",
    "map.yaml": "image: map.pgm\nresolution: 0.5\norigin: [0, 0, 0]\n",
    "map.pgm": "P2\n2 1\n255\n254 0\n",
}


@pytest.fixture
def csiloc(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)

    def run(line):
        status, printed = main([*line.split(), "--json"]), capsys.readouterr()
        return printed.err if status == 2 else json.loads(printed.out)

    return run


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("rssi.csv", {"kind": "rssi log", "scans": 1, "transmitters": {"a": 1, "b": 1}}),
        ("wide.csv", {"kind": "survey", "spots": 2, "x_m": [1, 3]}),
        ("anchors.csv", {"kind": "anchors", "anchors": {"a": [1, 2]}}),
        ("truth.csv", {"kind": "truth", "duration_s": 2}),
        ("faulty.csv", {"scans": 2, "skipped": {"with an impossible level": 1}}),
        ("map.yaml", {"kind": "map", "free_m2": 0.2}),
    ],
)
def test_inspect_says_what_a_file_holds(csiloc, name, expected):
    summary = csiloc(f"inspect {name}")
    assert {key: summary[key] for key in expected} == expected


def test_inspect_reads_a_site(csiloc):
    csiloc("build --anchors anchors.csv -o site")
    assert csiloc("inspect site")["anchors"] == {"a": [1, 2]}


def test_logs_go_to_a_bag_and_back(csiloc, tmp_path):
    pytest.importorskip("rosbags")
    assert csiloc("convert rssi.csv odom.csv -o bag") == {"odom": 1, "rssi": 1}
    assert csiloc("inspect bag")["topics"]["/odom"] == {"type": "nav_msgs/msg/Odometry", "messages": 1}
    csiloc("convert bag -o logs")
    assert {path.name: path.read_text() for path in (tmp_path / "logs").iterdir()} == dict(list(FILES.items())[:2])
    assert "pick it with --only" in csiloc("convert bag -o one.csv")
    assert csiloc("convert bag -o one.csv --only rssi") == {"rssi": 1}


def test_build_takes_a_bag_with_the_poses_that_it_is_told(csiloc):
    pytest.importorskip("rosbags")
    write_log("odom.csv", [Odometry(t, t / 2, 1.0, 0.0) for t in range(21)])
    write_log("rssi.csv", [Scan(t + 0.5, ("a", "b"), np.array([-40.0 - t, -70.0 + t]), np.zeros(2)) for t in range(20)])
    csiloc("convert odom.csv rssi.csv -o drive.mcap --namespace robot1")
    assert csiloc("build drive.mcap -o site")["drives"]["placed"] == 1, "without poses, it is a drive"
    assert "--poses (/robot1/odom)" in csiloc("build drive.mcap --poses /tf -o site")
    csiloc("build drive.mcap --poses /robot1/odom -o site")
    assert csiloc("inspect site")["x_m"] == [0.25, 9.75]


def test_csi_goes_to_csv_and_back(csiloc):
    csi = (np.arange(6).reshape(1, 2, 3) * (0.1 - 1j)).astype(np.complex64)
    csi[0, 1] = np.nan
    write_log("a.npz", [CsiPacket(0.1, "a", np.nan, csi, np.array([-1, 1, 2]))])
    assert csiloc("convert a.npz -o b.csv.gz") == csiloc("convert b.csv.gz -o c.npz") == {"csi": 1}
    np.testing.assert_equal(vars(read_logs(["c.npz"])[0]), vars(read_logs(["a.npz"])[0]))


def test_a_survey_keeps_its_places(csiloc, tmp_path):
    csiloc("convert wide.csv -o long.csv")
    assert (tmp_path / "long.csv").read_text().splitlines()[:2] == ["t,x,y,id,rssi", "0.0,1.0,2.0,a,-50.0"]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("-o rssi.csv", "also an input"),
        ("-o a.npz", "holds no csi"),
        ("-o a.xlsx", "must end in"),
        ("-o a.tum", "no column x"),
    ],
)
def test_convert_refuses_what_would_lose_data(csiloc, line, message):
    assert message in csiloc(f"convert rssi.csv {line}")


def test_evo_reads_the_tum_form(csiloc):
    files = pytest.importorskip("evo.tools.file_interface")
    estimates = [Estimate(1_700_000_000.123456 + t, 4e6 + t, -t, np.eye(2), yaw=t - 1.5) for t in range(3)]
    write_estimates("direct.tum", estimates)
    write_estimates("estimates.csv", estimates)
    csiloc("convert estimates.csv -o converted.tum")
    for name in ("direct.tum", "converted.tum"):
        trajectory = files.read_tum_trajectory_file(name)
        assert trajectory.check()[0]
        assert trajectory.timestamps.tolist() == [each.t for each in estimates]
        assert trajectory.positions_xyz.tolist() == [[each.x, each.y, 0] for each in estimates]
        np.testing.assert_allclose(trajectory.get_orientations_euler()[:, 2], [each.yaw for each in estimates])


def test_a_saved_iw_scan_is_a_log(tmp_path):
    (path := tmp_path / "scan.txt").write_text("BSS 02:00:00:00:00:0a(on wlan0)\n\tfreq: 2437\n\tsignal: -61.00 dBm\n")
    (scan,) = read_logs([path])
    assert (scan.ids, scan.rssi.tolist()) == (("02:00:00:00:00:0a",), [-61])
