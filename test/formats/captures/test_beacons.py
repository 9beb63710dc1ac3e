import struct

import pytest

from csiloc_ros import CsilocError, read_logs
from csiloc_ros.formats.captures import CaptureDecoder
from csiloc_ros.formats.captures.beacons import BeaconDecoder

PREAMBLE = struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, 127)


def record(tenths, sender, level, kind=0x80, flags=0):
    """With a second word of present fields, so that the timer has to be aligned."""
    radiotap = struct.pack("<2xHII4xQBBHHb", 31, 0x8000002F, 0, 7, flags, 2, 2437, 0xA0, level)
    frame = radiotap + bytes([kind, 0, 0, 0]) + b"\xff" * 6 + bytes([2, 0, 0, 0, 0, sender]) * 2 + bytes(14)
    return struct.pack("<IIII", 1_600_000_000, tenths * 100_000, len(frame), len(frame)) + frame


CAPTURE = (
    PREAMBLE + record(0, 1, -48) + record(1, 9, -30, kind=0x40) + record(2, 3, -20, flags=0x40) + record(5, 2, -77)
)
HEARD = [(1_600_000_000, ("02:00:00:00:00:01",), -48), (1_600_000_000.5, ("02:00:00:00:00:02",), -77)]


def test_only_whole_beacons_give_levels(tmp_path):
    (tmp_path / "a.pcap").write_bytes(CAPTURE)
    with pytest.warns(UserWarning, match="damaged"):
        assert [(each.t, each.ids, *each.rssi) for each in read_logs([tmp_path / "a.pcap"])] == HEARD


@pytest.mark.parametrize("size", [1, 7, 100])
def test_a_stream_may_be_cut_anywhere(size):
    decoder = BeaconDecoder()
    scans = [scan for at in range(0, len(CAPTURE), size) for scan in decoder.feed(CAPTURE[at : at + size])]
    assert [(each.t, each.ids, *each.rssi) for each in scans] == HEARD


def test_beacons_are_not_taken_for_csi():
    with pytest.raises(CsilocError, match="monitor mode"):
        CaptureDecoder("nexmon").feed(CAPTURE)
