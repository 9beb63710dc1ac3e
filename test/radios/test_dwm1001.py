"""Against a stand-in for the module's shell, on a pseudo-terminal."""

import os
import pty
import time
import tty
from contextlib import suppress

import pytest

from csiloc_ros.formats.tables.anchors import read_anchors
from csiloc_ros.radios.dwm1001 import Dwm1001Parameters, Dwm1001Radio

LINE = b"DIST,2,AN0,1B2C,1.50,-2.00,2.25,4.10,AN1,00D7,8.00,0.00,2.25,5.25\r\n"


@pytest.mark.parametrize("is_printing", [False, True])
def test_the_output_is_switched_on_only_if_it_is_off(run, tmp_path, is_printing):
    pytest.importorskip("serial")
    module, port = pty.openpty()
    tty.setraw(port)
    os.set_blocking(module, False)
    typed = []

    def shell():
        with suppress(BlockingIOError):
            typed.append(os.read(module, 100))
            os.write(module, b"\r\ndwm> ")
        if is_printing != (b"lec\r" in typed):
            os.write(module, LINE)

    source = run(Dwm1001Radio, Dwm1001Parameters(device=os.ttyname(port), anchors_output=str(tmp_path / "a.csv")))
    source.until(lambda: len(source.measurements) > 150, shell)
    source.end()
    os.close(module)
    os.close(port)
    assert typed == ([] if is_printing else [b"\r\r", b"aurg\r", b"lec\r"])
    assert {(each.id, each.range) for each in source.measurements} == {("1B2C", 4.1), ("00D7", 5.25)}
    assert read_anchors(tmp_path / "a.csv").xyz.tolist() == [[1.5, -2, 2.25], [8, 0, 2.25]]


def test_a_slow_tag_is_outwaited_whatever_its_prompt(run):
    pytest.importorskip("serial")
    module, port = pty.openpty()
    tty.setraw(port)
    os.set_blocking(module, False)
    typed, due = [], [time.monotonic() + 4, time.monotonic() + 8]

    def shell():
        with suppress(BlockingIOError):
            typed.append(os.read(module, 100))
            os.write(module, b"\r\nerr code: 0, upd rate: 1, 40(stat)" * (b"aurg" in typed[-1]) + b"\r\nleaps> ")
        if due and time.monotonic() > due[0]:
            due.pop(0)
            os.write(module, LINE)

    source = run(Dwm1001Radio, Dwm1001Parameters(device=os.ttyname(port)))
    source.until(lambda: len(source.measurements) == 4, shell)
    source.end()
    os.close(module)
    os.close(port)
    assert typed == [b"\r\r", b"aurg\r"]
