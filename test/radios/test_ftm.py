import time

import pytest

from csiloc_ros.errors import FileError, InputWarning
from csiloc_ros.formats.tools.ftm import is_ftm_output, parse_ftm, read_ftm_output, read_responders
from csiloc_ros.radios.ftm import FtmParameters, FtmRadio

A, B, C = (f"02:00:00:00:00:0{letter}" for letter in "abc")


def peer(address, seconds=100.0, **fields):
    lines = "".join(f"      {name}: {value}\n" for name, value in {"BURST_INDEX": 0, **fields}.items())
    return f"  Peer {address}: status=0 (SUCCESS) @{round(seconds * 1e9)} tsf=0\n    FTM\n{lines}"


def silent(address):
    return f"  Peer {address}: status=3 (FAILURE) @1000 tsf=0\n    FTM failed: NO_RESPONSE (1)\n"


def output(*peers):
    results = "".join(f"wdev 0x1 (phy #0): Peer measurements (cookie 7):\n{each}" for each in peers)
    return results + "wdev 0x1 (phy #0): peer measurement complete\n"


@pytest.fixture
def responders(tmp_path):
    (tmp_path / "responders").write_text("".join(f"{name} bw=20 cf=2412 asap\n" for name in (A, B, C)))
    return str(tmp_path / "responders")


@pytest.mark.parametrize(
    ("fields", "metres"),
    [
        ({"RTT_AVG": 66713}, 10.0),
        ({"DIST_AVG": 12345}, 12.345),
        ({"RTT_AVG": 66713, "DIST_AVG": 9500}, 9.5),
        ({"RTT_AVG": 66713, "DIST_AVG": 0}, 10.0),
        ({"RTT_AVG": -66713}, -10.0),
        ({"RTT_AVG": 2**64 - 66713}, -10.0),
        ({"DIST_AVG": 2**32 - 1500}, -1.5),
    ],
)
def test_a_range_comes_from_either_field_and_may_be_negative(fields, metres):
    [burst], skipped = parse_ftm(output(peer(A, RSSI_AVG=4294967246, RTT_VARIANCE=3814209, **fields)))
    assert (burst.t, burst.id, burst.rssi, skipped) == (100, A, -50, {})
    assert burst.range == pytest.approx(metres, abs=1e-3)


def test_failed_sessions_give_no_range():
    peers = [
        silent(A),
        f"  Peer {A}: status=2 (TIMEOUT) (final) - no data!\n",
        f"  Peer {A}: no response!\n",
        "  Peer: no MAC address\n",
        peer(A, RSSI_AVG=-50),
        peer(A, NUM_FTMR_SUCCESSES=0, RTT_AVG=5),
        peer(A, RTT_AVG=10**9),
    ]
    bursts, skipped = parse_ftm(output(*peers) + peer(A, RTT_AVG=66713)[:-3])
    reasons = {"ending in NO_RESPONSE": 1, "ending in TIMEOUT": 1, "without a range": 5, "with an impossible range": 1}
    assert (bursts, skipped) == ([], reasons)


def test_saved_output_is_a_log(tmp_path):
    (path := tmp_path / "ftm.txt").write_text(output(peer(A, 2, DIST_AVG=500), silent(B), peer(C, 1, DIST_AVG=-250)))
    assert is_ftm_output(path.read_bytes())
    with pytest.warns(InputWarning, match="1 burst ending in NO_RESPONSE"):
        assert [(each.t, each.id, each.range) for each in read_ftm_output(path)] == [(1, C, -0.25), (2, A, 0.5)]


def test_responders_are_rewritten_as_iw_wants_them(tmp_path):
    (path := tmp_path / "r").write_bytes(b"# hall\r\n\r\n 02-00-00-00-00-0A  bw=80 cf=5180 cf1=5210 ap-tsf # door\r\n")
    assert read_responders(path) == [f"{A} bw=80 cf=5180 cf1=5210 ap-tsf"]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("door bw=20 cf=2412", "line 2: 'door'"),
        (f"{A} bw=30 cf=2412", "line 2: 'bw=30'"),
        (f"{A} bw=20 cf=2.4GHz", "line 2: 'cf=2.4GHz'"),
        (f"{A} cf=2412", "line 2: bw= is missing"),
        (f"{A} bw=80 cf=5180", "line 2: cf1= is missing"),
        ("", "no responder"),
    ],
)
def test_a_bad_responder_names_its_line(tmp_path, line, words):
    (tmp_path / "r").write_text(f"\n{line}\n")
    with pytest.raises(FileError, match=words):
        read_responders(tmp_path / "r")


def test_ranges_are_asked_for_in_groups_and_stamped_by_the_host(run, stand_ins, responders):
    first = output(peer(A, 100.0, DIST_AVG=-2000), peer(B, 100.004, DIST_AVG=48000))
    weak = output(peer(C, RSSI_AVG=2**32 - 95, DIST_AVG=1000))
    stand_ins.add("iw", {"dev wlan0 measurement ftm_request .*": [first, weak, output(silent(A)), "", first]})
    parameters = FtmParameters(interface="wlan0", responders=responders, per_request=2, weakest_rssi=-90, period=0.01)
    start, source = time.time(), run(FtmRadio, parameters)
    a, b, *_ = ranges = source.first(4)
    assert [(each.id, each.range) for each in ranges] == [(A, -2), (B, 48)] * 2
    assert start < a.t < time.time()
    assert b.t - a.t == pytest.approx(0.004, abs=1e-5)
    assert source.counts == {"skipped: too weak": 1, "skipped: ending in NO_RESPONSE": 1, "failed: no results": 1}
    requests = [call["file"] for call in stand_ins.calls("iw")[:2]]
    assert requests == [f"{A} bw=20 cf=2412 asap\n{B} bw=20 cf=2412 asap\n", f"{C} bw=20 cf=2412 asap\n"]


def test_a_group_that_the_card_refuses_does_not_stop_the_others(run, stand_ins, responders):
    invalid = [234, "command failed: Invalid argument (-22)"]
    stand_ins.add("iw", {".*": [invalid, output(peer(C, DIST_AVG=1000))]})
    source = run(FtmRadio, FtmParameters(interface="wlan0", responders=responders, per_request=2))
    assert [each.id for each in source.first(2)] == [C, C]
    assert source.counts == {"failed: invalid": 1}


@pytest.mark.parametrize(("error", "cure"), [("not permitted (-1)", "setcap"), ("not supported (-95)", "firmware")])
def test_a_card_that_may_not_or_cannot_range_ends_the_source(run, stand_ins, responders, error, cure):
    stand_ins.add("iw", {".*": [[255, f"command failed: Operation {error}"]]})
    assert cure in run(FtmRadio, FtmParameters(interface="wlan0", responders=responders)).failure()
