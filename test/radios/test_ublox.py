"""Against lines on a pseudo-terminal."""

import math
import os
import pty
import tty

import numpy as np
import pytest

from csiloc_ros.radios.ublox import UbloxParameters, UbloxRadio

LINES = (
    b'+UUDF:0A0000000001,-60,30,-10,0,37,"0B0000000007","",1200,4\r\n'
    b'+UUDF:0A0000000002,-60,11,12,0,37,"0B0000000007","",1210\r\n'
    b"+UUDF:0A0000000001,-60,3\xff,0,37\r\nOK\r\n"
)


def test_one_tags_angles_are_read_and_the_rest_is_counted(run):
    pytest.importorskip("serial")
    module, port = pty.openpty()
    tty.setraw(port)
    source = run(UbloxRadio, UbloxParameters(device=os.ttyname(port), tag="0a:00:00:00:00:01", clockwise=True))
    source.until(lambda: len(source.measurements) > 2, lambda: os.write(module, LINES))
    source.end()
    os.close(module)
    os.close(port)
    assert {(each.azimuth, each.elevation) for each in source.measurements} == {(math.radians(-30), math.radians(-10))}
    assert min(source.host.counts[f"skipped: {why}"] for why in ("other tags", "damaged")) > 0


def test_garbled_lines_give_no_impossible_angle_and_do_not_end_the_reading(run):
    pytest.importorskip("serial")
    rng, (module, port) = np.random.default_rng(0), pty.openpty()
    tty.setraw(port)

    def garbled():
        data = np.frombuffer(LINES * 10, np.uint8).copy()
        data[rng.integers(len(data), size=30)] = rng.choice(list(b'0189-,"\n\0\xff+:'), 30)
        return data[rng.random(len(data)) > 0.005].tobytes()

    source = run(UbloxRadio, UbloxParameters(device=os.ttyname(port), tag="0a0000000001"))
    source.until(lambda: len(source.measurements) > 100, lambda: os.write(module, garbled()))
    source.end()
    os.close(module)
    os.close(port)
    assert max(max(abs(each.azimuth), abs(each.elevation)) for each in source.measurements) <= math.pi / 2
