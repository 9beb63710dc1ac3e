"""Do the nodes keep up with 1,000 packets a second of 3 x 3 x 56 CSI, and what happens when they cannot?

    ./run python -m bench.csi_throughput [--rates 1000 30000] [--seconds 20] [--particles 200000]

Simulated CSI is appended to a file as Atheros records, in real time. It goes through csi_ingest into
static_positioning and tracker, on a site surveyed in the same shape. Each rate gives one line of JSON. The peer is a
bare rclpy subscriber, which only counts the same messages. Linux only, for it reads /proc.
"""

from __future__ import annotations

import argparse
import json
import os
import re
import signal
import struct
import subprocess
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import numpy as np
import rclpy

from csiloc_ros.formats.site_file import write_site
from csiloc_ros.mapping.fitting import fit_site
from csiloc_ros.maps.survey import Survey
from csiloc_ros.nodes.running.isolation import private_network
from csiloc_ros.nodes.running.processes import node_command, running
from csiloc_ros.nodes.support import topics
from csiloc_ros.nodes.support.base import executing, ros_session
from csiloc_ros.nodes.support.handshake import Handshake
from csiloc_ros.simulation.channel import SUBCARRIERS
from csiloc_ros.simulation.office import DRIVE, office

TONES = np.r_[-28:0, 1:29]
MEASURED = ("csi_ingest", "static_positioning", "tracker")
LARGEST_FILE = 2**29  # bytes; a run ends early rather than fill the disk


def widened(csi: np.ndarray) -> np.ndarray:
    """From the simulator's 1 x 3 x 30 to 3 x 3 x 56: the nearest tone, and each stream with a cyclic delay."""
    nearest = abs(SUBCARRIERS - TONES[:, None]).argmin(axis=1)
    return (csi[..., nearest] * np.exp(-2j * np.pi * np.arange(3)[:, None, None] * TONES / 32)).astype(np.complex64)


def atheros_record(sender: str, rssi: float, csi: np.ndarray) -> bytes:
    """All that follows a record's length and clock."""
    parts = np.stack([csi.T.imag, csi.T.real], axis=-1).round().astype(int).ravel()
    body = np.packbits(parts[:, None] >> np.arange(10) & 1, bitorder="little").tobytes()
    frame, level = bytes(10) + bytes.fromhex(sender.replace(":", "")), round(rssi + 95)
    return struct.pack("<HH7B4bH", len(body), 2437, 0, 0, 0x8F, 0, 56, 3, 3, *[level] * 4, len(frame)) + body + frame


def prepare(site: Path) -> list[bytes]:
    """Writes the site, and returns the records of a drive through it, 30 for each second."""
    world = office()
    surveyed = world.survey().csi
    write_site(site, fit_site(Survey(csi=replace(surveyed, csi=widened(surveyed.csi), subcarriers=TONES)), world.grid))
    return [atheros_record(each.id, each.rssi, widened(each.csi)) for each in world.drive(DRIVE).logs["csi"]]


def write_in_real_time(path: Path, records: list[bytes], rate: float, count: int) -> None:
    start, written = time.monotonic(), 0
    with path.open("ab", buffering=0) as file:
        while written < count:
            time.sleep(0.005)
            due = range(written, min(int((time.monotonic() - start) * rate), count))
            rests = [records[(int(30 * i / rate) + i % 3) % len(records)] for i in due]
            heads = [struct.pack("<HQ", 8 + len(records[0]), int(1e6 * i / rate)) for i in due]
            file.write(b"".join(map(bytes.__add__, heads, rests)))
            written += len(due)


def cpu_seconds(process: subprocess.Popen) -> float:
    fields = Path(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def peak_megabytes(process: subprocess.Popen) -> int:
    return int(re.search(r"VmHWM:\s+(\d+)", Path(f"/proc/{process.pid}/status").read_text())[1]) // 1024


class Probe:
    """Counts the packets on the topic, and notes how late each fix and pose comes."""

    def __init__(self) -> None:
        self.node, self.packets, self.delays = rclpy.create_node("probe"), 0, {"fix": [], "pose": []}
        self.handshake = Handshake(self.node)
        self.node.create_subscription(topics.CSI.type, topics.CSI.name, self._count, topics.CSI.qos)
        for topic, delays in zip((topics.FIX, topics.POSE), self.delays.values(), strict=True):
            self.node.create_subscription(topic.type, topic.name, self._timer(delays), 100)

    def _count(self, batch: object) -> None:
        self.packets += len(batch.packets)

    @staticmethod
    def _timer(delays: list[float]) -> Callable:
        return lambda pose: delays.append(time.time() - pose.header.stamp.sec - pose.header.stamp.nanosec / 1e9)


def measure(
    folder: Path, site: Path, records: list[bytes], rate: float, options: argparse.Namespace
) -> dict[str, object]:
    capture, count = folder / "capture.dat", min(int(rate * options.seconds), LARGEST_FILE // len(records[0]))
    capture.write_bytes(b"")
    parameters = {"csi_ingest": {"path": str(capture)}, "fingerprint_map": {"site": str(site)}}
    parameters["tracker"] = {"particles": options.particles}
    with private_network(), ros_session(), ExitStack() as stack:
        probe, nodes = Probe(), {}
        executor = stack.enter_context(executing(probe.node))
        for name in (*MEASURED, "fingerprint_map"):
            log = stack.enter_context((folder / name).open("w"))
            command = node_command(name, parameters.get(name, {}))
            nodes[name] = stack.enter_context(running(command, stdout=log, stderr=log))

        def spin(done: Callable[[], bool], longest: float) -> bool:
            end = time.monotonic() + longest
            while not (finished := done()) and time.monotonic() < end:
                executor.spin_once(timeout_sec=0.05)
            return finished

        def is_ready() -> bool:
            has_site = all("using the site" in (folder / name).read_text() for name in MEASURED[1:])
            return has_site and probe.handshake.all_answered(f"/{name}" for name in MEASURED)

        if not spin(is_ready, 120):
            raise SystemExit("the nodes did not start:\n" + "".join((folder / name).read_text() for name in nodes))
        spin(lambda: False, 3)

        def used() -> np.ndarray:
            return np.array([*(cpu_seconds(nodes[name]) for name in MEASURED), time.thread_time()])

        writer = threading.Thread(target=write_in_real_time, args=(capture, records, rate, count))
        before, start = used(), time.monotonic()
        writer.start()
        spin(lambda: not writer.is_alive(), np.inf)
        elapsed = time.monotonic() - start
        load = (used() - before) / elapsed
        spin(lambda: False, 5)
        memory = {name: peak_megabytes(nodes[name]) for name in MEASURED}
        for process in nodes.values():
            process.send_signal(signal.SIGINT)
            process.wait()

    logs = {name: (folder / name).read_text() for name in MEASURED}
    totals = {what: int(n) for n, what in re.findall(r"(\d+) ([^;\n]+)", logs["csi_ingest"].partition("in all:")[2])}
    return {
        "rate": rate,
        "seconds": round(elapsed, 1),
        "written": count,
        "csi_ingest": totals,
        "received_by_peer": probe.packets,
        "last_drop_warnings": {name: re.findall(r"dropped.* so far\)", logs[name])[-2:] for name in MEASURED},
        "cpu_s_per_s": dict(zip((*MEASURED, "peer"), load.round(3).tolist(), strict=True)),
        "peak_mb": memory,
        "outputs": {name: len(delays) for name, delays in probe.delays.items()},
        "delay_s_p50_p99": {
            k: np.percentile(v or [np.nan], [50, 99]).round(3).tolist() for k, v in probe.delays.items()
        },
        "load_average": round(os.getloadavg()[0], 1),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--rates", type=float, nargs="+", default=[1000, 30_000], help="packets a second")
    parser.add_argument("--seconds", type=float, default=20.0, help="of writing at each rate (default: 20)")
    parser.add_argument("--particles", type=int, default=0, help="of the tracker; very many overload it alone")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        site = Path(scratch, "site.csiloc")
        records = prepare(site)
        for rate in options.rates:
            print(json.dumps(measure(Path(scratch), site, records, rate, options)), flush=True)


if __name__ == "__main__":
    main()
