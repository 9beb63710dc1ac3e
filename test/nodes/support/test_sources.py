import itertools

import pytest

from csiloc_ros.errors import FileError
from csiloc_ros.measurements import CsiPacket, Scan
from csiloc_ros.nodes.support.ingesting.sources import LogSource, Recording
from csiloc_ros.nodes.support.parameters import ReplayParameters
from csiloc_ros.nodes.support.stopping import Stop


def write_scans(folder, *stamps):
    (folder / "rssi.csv").write_text("t,id,rssi\n" + "".join(f"{t},a,-50\n" for t in stamps))
    return folder / "rssi.csv"


def test_nothing_is_played_before_its_time_and_long_silences_are_skipped(tmp_path):
    recording = Recording([write_scans(tmp_path, 1, 2, 3, 1e6)], ReplayParameters(rate=50.0))
    played = [(clock, each.t) for clock, due in recording.ticks(Stop()) for each in due]
    assert [t for _, t in played] == [1, 2, 3, 1e6]
    assert all(clock >= t for clock, t in played)


def test_a_loop_repeats_the_stamps(tmp_path):
    recording = Recording([write_scans(tmp_path, 1, 2)], ReplayParameters(rate=100.0, loop=True))
    stamps = (each.t for _, due in recording.ticks(Stop()) for each in due)
    assert list(itertools.islice(stamps, 5)) == [1, 2, 1, 2, 1]


def test_a_source_takes_its_own_kind_from_a_folder(tmp_path):
    write_scans(tmp_path, 1, 2)
    (tmp_path / "odom.csv").write_text("t,x,y,yaw\n1.5,0,0,0\n")
    parameters = ReplayParameters(rate=100.0, wait=0.0)
    batches = LogSource(str(tmp_path), Scan, parameters, lambda: 0).batches(Stop())
    assert [each.t for batch in batches for each in batch] == [1, 2]
    with pytest.raises(FileError, match="CsiPacket"):
        LogSource(str(tmp_path), CsiPacket, parameters, lambda: 0)


def test_stamps_that_ros_cannot_carry_are_refused(tmp_path):
    with pytest.raises(FileError, match=r"rssi\.csv.*stamps from 0"):
        Recording([write_scans(tmp_path, -1, 2)], ReplayParameters())
