import numpy as np
import pytest

import csiloc_ros as csiloc
from csiloc_ros.formats.bags import BagOptions
from csiloc_ros.formats.drives import is_drive


@pytest.fixture
def drive(tmp_path):
    csiloc.write_log(tmp_path / "odom.csv", [csiloc.Odometry(1, 0, 0, 0)])
    return tmp_path


def test_a_drives_antenna_is_no_log_and_no_survey(drive):
    before = csiloc.read_drive(drive)
    (drive / "antenna.csv").write_text("antenna_x (cm),antenna_y\n50,-0.25\n")
    assert (before.antenna, csiloc.read_drive(drive).antenna) == ((0, 0), (0.5, -0.25))
    assert csiloc.read_logs([drive]) == csiloc.read_logs(drive.iterdir()) == before.log
    assert is_drive(drive, BagOptions())


def test_a_log_may_be_called_antenna(drive):
    csiloc.write_log(drive / "antenna.csv", [csiloc.Scan(1, ("a",), np.array([-50.0]), np.zeros(1))])
    assert (len((found := csiloc.read_drive(drive)).log), found.antenna) == (2, (0, 0))


@pytest.mark.parametrize(("rows", "message"), [("0,1\n0,2", "line 3.*second antenna"), ("0,500", "in metres")])
def test_an_antenna_that_cannot_be_is_refused(drive, rows, message):
    (drive / "antenna.csv").write_text(f"antenna_x,antenna_y\n{rows}\n")
    with pytest.raises(csiloc.FileError, match=message):
        csiloc.read_drive(drive)
