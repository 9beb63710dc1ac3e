import os
import runpy
import time
from pathlib import Path

from csiloc_ros.radios.monitor import MonitorParameters, MonitorRadio

CAPTURE = runpy.run_path(str(Path(__file__).parents[1] / "formats/captures/test_beacons.py"))["CAPTURE"]


def test_beacons_come_through_a_pipe_from_one_writer_after_another(run, tmp_path):
    os.mkfifo(pipe := tmp_path / "beacons")
    source = run(MonitorRadio, MonitorParameters(path=str(pipe)))
    for count in (2, 4):
        pipe.write_bytes(CAPTURE)
        scans = source.first(count)
    assert [each.rssi[0] for each in scans] == [-48, -77] * 2
    assert time.time() - 30 < scans[0].t < scans[1].t < time.time()
