"""Captures from real hardware, beside csiread wherever it reads them right."""

import numpy as np
import pytest

from csiloc_ros.errors import InputWarning
from csiloc_ros.formats.captures import read_capture


@pytest.fixture
def csiread():
    return pytest.importorskip("csiread")


@pytest.fixture
def read(real_data):
    def read(name):
        path = real_data / "captures" / name
        capture = read_capture(path)
        assert not capture.skipped
        return str(path), capture.arrays()

    return read


@pytest.mark.parametrize(("name", "tx"), [("intel-3x2.dat", 2), ("intel-monitor.dat", 1)])
def test_intel(read, csiread, name, tx):
    path, ours = read(name)
    theirs = csiread.Intel(path, 3, tx, if_report=False)
    theirs.read()
    np.testing.assert_array_equal(ours["csi"], theirs.csi.transpose(0, 3, 2, 1))
    np.testing.assert_allclose(ours["rssi"], theirs.get_total_rss())
    np.testing.assert_allclose(ours["t"], theirs.timestamp_low / 1e6)


@pytest.mark.parametrize(("order", "rx"), [("little", 3), ("big", 2)])
def test_atheros(read, csiread, order, rx):
    path, ours = read(f"atheros-{order}-endian.dat")
    theirs = csiread.Atheros(path, rx, 2, if_report=False)
    theirs.read(order)
    np.testing.assert_array_equal(ours["csi"], theirs.csi.transpose(0, 3, 2, 1))
    np.testing.assert_allclose(ours["t"], theirs.timestamp / 1e6)


@pytest.mark.parametrize(
    ("name", "chip", "width", "tones"),
    [
        ("20mhz-no-rssi", "43455c0", 20, 52),
        ("43455c0", "43455c0", 80, 104),
        ("4358", "4358", 80, 242),
        ("4366c0", "4366c0", 80, 52),
    ],
)
def test_nexmon(read, csiread, name, chip, width, tones):
    path, ours = read(f"nexmon-{name}.pcap")
    theirs = csiread.Nexmon(path, chip, width, if_report=False)
    theirs.read()
    values, expected = ours["csi"].swapaxes(1, 2).reshape(-1, tones), theirs.csi[:, ours["subcarriers"]]
    if chip == "43455c0":
        np.testing.assert_array_equal(values, expected)
    else:  # csiread scales each antenna by its own power of two, and truncates
        scale = 2 ** np.round(np.log2(abs(expected).sum(axis=1) / abs(values).sum(axis=1)))
        np.testing.assert_allclose(values * scale[:, None], expected, rtol=0, atol=1.5)


def test_esp32(read, csiread):
    path, ours = read("esp32-no-header.csv")
    theirs = csiread.ESP32(path, if_report=False)
    theirs.read()
    np.testing.assert_array_equal(ours["csi"][:, 0, 0], theirs.csi[:, ours["subcarriers"] + 32])


def test_esp32_skips_its_damaged_line(real_data):
    with pytest.warns(InputWarning, match="skipped 1 damaged record$"):
        assert len(read_capture(real_data / "captures" / "esp32-damaged-line.csv").packets()) == 833


@pytest.mark.parametrize(
    ("name", "shape", "transmitters"),
    [
        ("intel-extended-header.dat", (300, 1, 3, 30), 3),
        ("feitcsi-ht20.csi", (48, 1, 2, 52), 1),
        ("feitcsi-vht80.csi", (40, 1, 2, 234), 1),
        ("feitcsi-he40.csi", (26, 1, 2, 468), 1),
    ],
)
def test_what_csiread_cannot_read_is_a_smooth_channel(read, name, shape, transmitters):
    _, ours = read(name)
    assert (ours["csi"].shape, len(set(ours["id"]))) == (shape, transmitters)
    csi = ours["csi"][:, 0, 0]
    assert (abs(csi).mean(axis=0) > 0).all()
    likeness = abs((csi[:, 1:] * csi[:, :-1].conj()).sum(axis=1)) / (abs(csi) ** 2).sum(axis=1)
    assert np.median(likeness) > 0.85  # misaligned bits give about 0.2
