"""Real files, pipes, pseudo-terminals and loopback sockets. Each packet carries its number in its first value."""

import os
import pty
import socket
import time
import tracemalloc
import tty
from contextlib import closing, suppress
from types import SimpleNamespace

import numpy as np
import pytest

from csiloc_ros.errors import CsilocError
from csiloc_ros.formats.captures import read_capture
from csiloc_ros.radios import csi, ports
from csiloc_ros.radios.auto import any_csi
from csiloc_ros.radios.clock import ClockMap
from csiloc_ros.radios.csi import CsiParameters, FileCsi, SerialCsi, UdpCsi
from csiloc_ros.radios.radio import Host


def numbers(packets):
    return [int(packet.csi[0, 0, 0].real) for packet in packets]


@pytest.fixture(params=["atheros", "pcap"])
def capture(request, encode):
    """The preamble, and the records with these numbers, a millisecond apart."""

    def record(i):
        if request.param == "atheros":
            return encode.atheros(np.full((1, 1, 56), i + 50j), 1000 * i)
        return encode.pcap_record(encode.ethernet(encode.nexmon(np.full(64, i + 50j), sequence=i)), 1000 * i)

    head = encode.PCAP if request.param == "pcap" else b""
    return SimpleNamespace(head=head, records=lambda *span: b"".join(map(record, range(*span))))


def append(path, data):
    with path.open("ab") as file:
        file.write(data)


def start_on_new_file(run, path, **parameters):
    source = run(any_csi, CsiParameters(path=str(path), **parameters))
    source.until(lambda: source.counts["failed: no file"])
    return source


def test_a_growing_file_is_read_in_any_pieces_on_the_hosts_clock(run, tmp_path, capture):
    source = start_on_new_file(run, path := tmp_path / "csi")
    data = capture.head + capture.records(20)
    for start in range(0, len(data), 997):
        append(path, data[start : start + 997])
        time.sleep(0.025)
    packets = source.first(20)
    assert numbers(packets) == list(range(20))
    assert time.time() - 30 < packets[0].t < packets[-1].t < time.time()
    assert source.counts.keys() == {"failed: no file"}


@pytest.mark.parametrize("old", [5, 400])
def test_what_a_file_held_before_is_passed_over(tmp_path, capture, old, monkeypatch):
    (path := tmp_path / "csi").write_bytes(capture.head + capture.records(old))
    monkeypatch.setattr(csi, "_SILENCE", 0.0)  # its warning shows that the end was reached
    host = Host(time.time, print, lambda _: append(path, capture.records(500, 504)))
    with closing(FileCsi(CsiParameters(path=str(path)), host).batches(SimpleNamespace(requested=False))) as batches:
        assert numbers(next(batches)) == [500, 501, 502, 503]
    assert host.counts == {"failed: silent": 1}


@pytest.mark.parametrize("how", ["shorter", "longer", "without its header", "rotated"])
def test_a_file_may_be_truncated_or_replaced(run, tmp_path, capture, how):
    source = start_on_new_file(run, path := tmp_path / "csi")
    append(path, capture.head + capture.records(10))
    source.first(10)
    end = 15 if how == "shorter" else 40
    if how == "rotated":
        path.rename(old := tmp_path / "csi.1")
        path.touch()
        time.sleep(0.1)
        append(old, capture.records(10, 12))
        append(path, capture.head + capture.records(12, end))
    else:
        path.write_bytes(capture.head * (how != "without its header") + capture.records(10, end))
    packets = source.first(end)
    assert numbers(packets) == list(range(end))
    assert (np.diff([packet.t for packet in packets]) >= 0).all()


def test_a_pipe_outlives_its_writers(run, tmp_path, capture):
    os.mkfifo(path := tmp_path / "pipe")
    source = run(FileCsi, CsiParameters(path=str(path)))
    path.write_bytes(capture.head + capture.records(11)[:-100])
    source.first(10)
    time.sleep(0.1)
    path.write_bytes(capture.head + capture.records(10, 20))
    assert numbers(source.first(20)) == list(range(20))
    assert sum(source.counts.values()) == 1  # the record that was cut


def test_under_overload_the_oldest_are_dropped_in_bounded_memory(run, tmp_path, encode, monkeypatch):
    monkeypatch.setattr(csi, "_LONGEST_READ", 60.0)
    source = start_on_new_file(run, path := tmp_path / "csi", backlog=100)
    old, new = (encode.atheros(np.full((3, 3, 56), i + 50j)) for i in (1, 2))
    (tmp_path / "flood").write_bytes(old * 19_900 + new * 100)  # 80 MB as packets
    tracemalloc.start()
    try:
        (tmp_path / "flood").rename(path)
        assert numbers(source.first(100)) == [2] * 100
        assert tracemalloc.get_traced_memory()[1] < 40e6
    finally:
        tracemalloc.stop()
    assert source.counts["dropped: overload"] == 19_900
    assert "dropped: overload (19900 so far)" in source.log[-1]


def test_a_file_that_runs_far_ahead_is_caught_up_with_unread(run, tmp_path, capture, monkeypatch):
    monkeypatch.setattr(ports, "_PIECE", 2000)
    monkeypatch.setattr(ports, "_FAR_BEHIND", 10_000)
    source = start_on_new_file(run, path := tmp_path / "csi")
    (tmp_path / "flood").write_bytes(data := capture.head + capture.records(300))
    (tmp_path / "flood").rename(path)
    source.until(lambda: 299 in numbers(source.measurements))
    assert set(numbers(source.measurements)) <= {*range(15), *range(285, 300)}
    assert source.counts["dropped: bytes unread"] == len(data) - 4000


def test_what_is_no_capture_is_refused(run, tmp_path):
    assert "cannot be read" in run(FileCsi, CsiParameters(path=str(tmp_path))).failure()
    assert "serial port as device" in run(FileCsi, CsiParameters(path=os.devnull)).failure()
    source = start_on_new_file(run, path := tmp_path / "notes")
    path.write_text("hello\n" * 20_000)
    assert f"{path}: this is no CSI" in source.failure()
    with pytest.raises(CsilocError, match="source to udp"):
        run(any_csi, CsiParameters())


@pytest.mark.filterwarnings("ignore::csiloc_ros.errors.InputWarning")
def test_real_captures_give_the_same_values_live(run, tmp_path, real_data):
    for original in sorted((real_data / "captures").iterdir()):
        expected = read_capture(original).packets()[:-1]  # Nexmon's last frame waits for more antennas
        source = start_on_new_file(run, path := tmp_path / original.name, backlog=100_000)
        path.write_bytes(original.read_bytes())
        for live, packet in zip(source.first(len(expected)), expected, strict=True):
            np.testing.assert_array_equal(live.csi, packet.csi, original.name)
        source.end()


def test_an_esp32_is_found_again_after_it_was_unplugged(run, tmp_path, encode):
    pytest.importorskip("serial")
    source = run(any_csi, CsiParameters(device=str(link := tmp_path / "ttyUSB0")))
    for plugging in (1, 2):
        faults = source.counts["failed: unplugged"]
        source.until(lambda: source.counts["failed: unplugged"] > faults)  # noqa: B023
        board, port = pty.openpty()
        tty.setraw(port)
        link.symlink_to(os.ttyname(port))
        line = encode.esp32(np.full(64, plugging + 50j), clock=1000)
        chatter = b"rst:0x1 (POWERON_RESET)\r\n\xff\xfe\n" + line[:200] + b"\n" + line
        source.until(lambda: plugging in numbers(source.measurements), lambda: os.write(board, chatter))  # noqa: B023
        link.unlink()
        os.close(board)
        os.close(port)
    assert source.counts["skipped: damaged"] >= 2
    assert all(abs(packet.t - time.time()) < 60 for packet in source.measurements)


def test_a_file_is_no_serial_port(run, tmp_path):
    pytest.importorskip("serial")
    (tmp_path / "csi").touch()
    assert "give a file or pipe as path" in run(SerialCsi, CsiParameters(device=str(tmp_path / "csi"))).failure()


@pytest.fixture
def udp():
    """A socket to send from, and a free port on loopback."""
    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        with socket.socket(type=socket.SOCK_DGRAM) as probe:
            probe.bind(("127.0.0.1", 0))
            sender.connect(probe.getsockname())
        yield sender, sender.getpeername()[1]


def test_nexmon_datagrams_are_joined_and_keep_their_spacing(run, encode, udp):
    sender, port = udp
    source = run(UdpCsi, CsiParameters(address="127.0.0.1", port=port))

    def knock():
        with suppress(ConnectionRefusedError):
            sender.send(b"no CSI")

    source.until(lambda: source.counts["skipped: without CSI"], knock)
    knock()
    sent = []
    for i in range(30):
        antennas = [encode.nexmon(np.full(64, i + 50j), sequence=i, core=core) for core in (0, 1)]
        sent.append(time.time())
        for datagram in antennas:
            sender.send(datagram)
        time.sleep(0.003)
    packets = source.first(30)
    assert numbers(packets) == list(range(30))
    assert {packet.csi.shape for packet in packets} == {(1, 2, 52)}
    assert len({packet.t for packet in packets}) > 20
    assert np.median([packet.t for packet in packets] - np.array(sent)) == pytest.approx(0, abs=0.1)
    assert f"port {port}: Address already" in run(UdpCsi, CsiParameters(address="127.0.0.1", port=port)).failure()


def test_what_the_kernel_drops_is_counted(udp, monkeypatch):
    (sender, port), host = udp, Host(time.time, print, print)
    monkeypatch.setattr(ports, "_PIECE", 1000)
    with closing(ports.udp_port("127.0.0.1", port, host)) as receiver:
        received = len(next(receiver))
        for count in (200, 1):  # the kernel tells with the next datagram
            for _ in range(count):
                sender.send(bytes(1000))
            received += len(next(receiver))
    assert 0 < host.counts["dropped: socket full"] == 201 - received


def test_a_drifting_clock_is_mapped_despite_delays():
    rng, clock = np.random.default_rng(0), ClockMap()
    true = 1.7e9 + np.arange(0, 120, 0.01).reshape(-1, 5)
    device = (true - true[0, 0]) * (1 - 100e-6)
    arrivals = np.maximum.accumulate(true[:, -1] + rng.exponential(0.03, len(true)))
    errors = np.array([clock.stamps(*each) for each in zip(device, arrivals, strict=True)]) - true
    assert abs(errors[100:]).max() < 0.003


@pytest.mark.parametrize(
    ("device", "now"),
    [
        ([50, 51, 0, 1], [100, 101, 102, 103]),  # the device restarts
        ([50, 51, 9000, 53], [100, 101, 102, 103]),  # a stray stamp
        ([50, 51, 52, 53], [100, 101, 900, 901]),  # the host's clock is set
        ([50, 51, 52, 53], [100, 101, 20, 21]),  # a bag loops
        ([50, 51, 52, 53], [0, 0, 0, 0]),  # no /clock yet
    ],
)
def test_stamps_follow_the_host_when_a_clock_jumps(device, now):
    clock = ClockMap()
    assert [clock.stamps(np.array([float(t)]), at)[0] for t, at in zip(device, now, strict=True)] == now
