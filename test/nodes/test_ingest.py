"""The ingest nodes on live sources. What each source does with its faults is tested in test/radios."""

import os
import socket
import struct
import time

import pytest

A = "02:00:00:00:00:0a"
SCAN = f"BSS {A}(on wlan0)\n\tsignal: -52.00 dBm\n\tlast seen: 20 ms ago\n"
BURST = f"  Peer {A}: status=0 (SUCCESS) @5000 tsf=0\n    FTM\n      DIST_AVG: -750\n"


@pytest.fixture
def iw(tmp_path, monkeypatch):
    """Puts a shell script first on the path, as an iw that knows wlan0."""
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")

    def write(body):
        (tmp_path / "iw").write_text(
            f'#!/bin/sh\n[ $# = 1 ] && printf "Interface wlan0\\n type managed\\n" && exit\n{body}'
        )
        (tmp_path / "iw").chmod(0o755)

    return write


def seconds(stamp):
    return stamp.sec + stamp.nanosec / 1e9


def test_with_no_log_scans_are_live_and_follow_simulated_time(network, iw):
    from rclpy.time import Time

    from csiloc_ros.nodes.support import topics

    iw(f"printf '{SCAN}'")
    scans, node = network.listen(topics.RSSI), network.start("rssi_ingest", use_sim_time=True, period=0.1)
    clock, tick = network.publisher(topics.CLOCK), topics.CLOCK.type(clock=Time(seconds=42).to_msg())
    network.until(lambda: scans and seconds(scans[-1].header.stamp) == 42, lambda: clock.publish(tick))
    assert (scans[-1].ids, list(scans[-1].rssi), list(scans[-1].age)) == ([A], [-52], [0.02])
    assert node.interrupt() == 0
    assert "scanning with iw" in node.output


def test_a_hung_scan_blocks_neither_the_node_nor_its_end(network, iw, tmp_path):
    from rcl_interfaces.srv import GetParameters

    iw(f"echo $$ > {tmp_path}/pid; exec sleep 300")
    node = network.start("rssi_ingest", source="iw", timeout=300)
    network.until((tmp_path / "pid").exists)
    assert network.call(GetParameters, "rssi_ingest/get_parameters", names=["source"]).values[0].string_value == "iw"
    assert node.interrupt() == 0
    with pytest.raises(ProcessLookupError):
        os.kill(int((tmp_path / "pid").read_text()), 0)


def test_failed_scans_show_on_diagnostics(network, iw):
    from csiloc_ros.nodes.support import topics

    iw("echo 'scan aborted!'")
    scans, reports = network.listen(topics.RSSI), network.listen(topics.DIAGNOSTICS)
    network.start("rssi_ingest", source="iw")
    network.until(lambda: reports and "failed: aborted" in reports[-1].status[0].message)
    assert {each.key: each.value for each in reports[-1].status[0].values}["published"] == "0"
    assert not scans


def test_nexmon_datagrams_reach_the_topic(network):
    from csiloc_ros.nodes.support import topics

    datagram = struct.pack("<HbB6s4H", 0x1111, -61, 0x88, bytes(6), 0, 0, 0x1006, 101) + struct.pack("<hh", 7, 50) * 64
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        address, port = probe.getsockname()
    batches, node = network.listen(topics.CSI), network.start("csi_ingest", source="udp", address=address, port=port)
    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        network.until(lambda: batches, lambda: sender.sendto(datagram, (address, port)))
    packet = batches[0].packets[0]
    assert (packet.rssi, list(packet.csi[:2]), len(packet.subcarriers)) == (-61, [7, 50], 52)
    assert seconds(packet.stamp) == pytest.approx(time.time(), abs=60)
    assert node.interrupt() == 0


@pytest.mark.parametrize("given", ["log", "responders"])
def test_ranges_come_from_a_log_or_from_iw(network, iw, tmp_path, given):
    from csiloc_ros.nodes.support import topics

    iw(f"printf '{BURST}'")
    (path := tmp_path / "given").write_text(f"t,id,range\n1,{A},-0.75\n" if given == "log" else f"{A} bw=20 cf=2412\n")
    batches, node = network.listen(topics.RANGES), network.start("range_ingest", loop=True, **{given: path})
    network.until(lambda: batches)
    assert [(each.id, each.range) for each in batches[0].ranges] == [(A, -0.75)]
    assert node.interrupt() == 0


@pytest.mark.parametrize(
    ("name", "parameters", "words"),
    [
        ("rssi_ingest", {"source": "iw"}, "set the parameter interface"),
        ("csi_ingest", {}, "set one of log"),
        ("range_ingest", {}, "or responders"),
    ],
)
def test_a_source_that_cannot_start_ends_the_node_with_the_cure(network, iw, name, parameters, words):
    iw("echo 'command failed: No such device (-19)' >&2; exit 237")
    node = network.start(name, **parameters)
    network.until(lambda: node.process.poll() is not None)
    assert (node.process.returncode, words in node.output) == (2, True)


def test_a_drivers_range_topics_become_ranges(network):
    from sensor_msgs.msg import Range

    from csiloc_ros.nodes.support import topics
    from csiloc_ros.nodes.support.geometry import to_header

    batches, _ = network.listen(topics.RANGES), network.start("range_ingest", topics="uwb/a/range uwb/b/range")

    def drive():
        for name, metres in (("a", 2.5), ("b", 4.0), ("b", float("inf"))):
            publisher = network.publisher(topics.RANGES._replace(name=f"uwb/{name}/range", type=Range))
            publisher.publish(Range(header=to_header(7.0, "tag"), range=metres, max_range=50.0))

    network.until(lambda: len(batches) > 3, drive)
    assert {(r.id, r.range, r.stamp.sec) for batch in batches for r in batch.ranges} == {("a", 2.5, 7), ("b", 4.0, 7)}
