import json

import pytest

import csiloc_ros as csiloc
from csiloc_ros.cli.main import main

A, B = "02:00:00:00:00:0a", "02:00:00:00:00:0b"


def of_kind(drive, kind):
    return [each for each in drive.log if isinstance(each, kind)]


def test_getsensordata_gives_every_sensor_and_its_marks_in_metres(tmp_path):
    (tmp_path / "log.txt").write_text(f"""% LogFile created by the 'GetSensorData' App
POSI;0.100;1;47.0;8.0;2;1
ACCE;0.200;900.1;0.5;0.25;9.75;3
GYRO;0.201;900.1;0.0;0.0;0.125;3
WIFI;0.300;900.2;one;two;{A};2412;-52
WIFI;0.301;900.2;;{B};5180;-71
PRES;0.400;900.3;965.25;0
GNSS;0.500;900.4;47.00005;8.0;400;0;4.0;0;0;5;5
POSI;0.900;2;47.0001;8.0;3;1
""")
    drive = csiloc.read_drive(tmp_path / "log.txt")
    ((scan,), (imu,), (satellites,)) = (of_kind(drive, k) for k in (csiloc.Scan, csiloc.Imu, csiloc.SatelliteFix))
    assert (scan.t, scan.ids, scan.rssi.tolist()) == (0.3, (A, B), [-52, -71])
    assert (imu.acceleration, imu.angular_velocity) == ((0.5, 0.25, 9.75), (0, 0, 0.125))
    assert (of_kind(drive, csiloc.Pressure), satellites.latitude) == ([csiloc.Pressure(0.4, 96525)], 47.00005)
    first, last = drive.marks
    assert (last.x - first.x, last.y - first.y, last.floor) == pytest.approx((0, 11.12, 3), abs=0.02)


def test_a_competition_trace_is_a_log_and_a_truth(tmp_path):
    (tmp_path / "trace.txt").write_text(f"""#\tFloorName:B2
1600000000000\tTYPE_WAYPOINT\t4.5\t7.0
1600000001000\tTYPE_WIFI\tshop\t{A}\t-64\t2412\t1600000000750
""")
    (scan,), truth = csiloc.read_logs([tmp_path / "trace.txt"]), csiloc.read_truth(tmp_path / "trace.txt")
    assert (scan.t, scan.ids, scan.rssi.tolist(), scan.age.tolist()) == (1_600_000_001, (A,), [-64], [0.25])
    assert (truth.xy.tolist(), truth.floor.tolist()) == ([[4.5, 7]], [-2])


@pytest.mark.filterwarnings("ignore::csiloc_ros.errors.InputWarning")
def test_a_real_walk_is_tracked_in_degrees_and_satellites_indoors_do_no_harm(real_data, tmp_path, capsys):
    survey, walk = (str(real_data / f"phones/getsensordata-{name}.txt.gz") for name in ("survey", "walk"))
    site, estimates = str(tmp_path / "s.csiloc"), tmp_path / "e.csv"
    assert main(["build", survey, "-o", site]) == 0
    log = csiloc.read_logs([walk])
    assert any(isinstance(each, csiloc.SatelliteFix) for each in log)
    assert main(["track", site, walk, "-o", str(estimates)]) == 0
    assert "latitude,longitude" in estimates.read_text().partition("\n")[0]
    capsys.readouterr()
    assert main(["evaluate", str(estimates), walk, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["mean_m"] < 2.3
