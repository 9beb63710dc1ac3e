"""How long from a scan to its pose, does memory stay flat, and what does a killed survey recorder lose?

    ./run python -m bench.latency [SITE_FOLDER] [--watch]
    ./run python -m bench.latency [SITE_FOLDER] --memory 1000000
    ./run python -m bench.latency --kills 10

A run's scans go one at a time to the tracker, and in turn to a bare rclpy node that answers each with an empty pose.
The time is from `publish` to the callback with the pose. Without a folder, the site is the simulated office.
"""

from __future__ import annotations

import argparse
import itertools
import json
import os
import re
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # before numpy loads: idle threads would spin against the nodes

import numpy as np
from geometry_msgs.msg import TransformStamped

from bench.replay import build_site
from csiloc_ros.formats.logs import read_logs
from csiloc_ros.formats.surveys import read_survey
from csiloc_ros.measurements import CsiPacket, Measurement, Scan
from csiloc_ros.nodes.running.isolation import private_network
from csiloc_ros.nodes.running.processes import node_command, running
from csiloc_ros.nodes.support import topics
from csiloc_ros.nodes.support.base import CsilocNode, executing, ros_session
from csiloc_ros.nodes.support.geometry import from_stamp
from csiloc_ros.nodes.support.handshake import Handshake
from csiloc_ros.nodes.support.streams import RADIO, STREAMS, MeasurementPublisher
from csiloc_ros.signals.scans import WHOLE_SCAN
from csiloc_ros.simulation.office import write_site_folder

ECHO = """
import rclpy
from csiloc_ros.nodes.support.topics import POSE, RSSI

rclpy.init(signal_handler_options=rclpy.SignalHandlerOptions.NO)
node = rclpy.create_node("echo")
poses = node.create_publisher(POSE.type, "echo/pose", POSE.qos)
node.create_subscription(RSSI.type, "echo/rssi", lambda scan: poses.publish(POSE.type(header=scan.header)), RSSI.qos)
rclpy.spin(node)
"""
PAUSE = 0.02  # s before each scan, so that the nodes' timers get their turn as they would between real scans
IN_FLIGHT = 500  # messages; fewer than the queues hold, so none is lost
PATIENCE = 60.0  # s


class Bench:
    def __init__(self, stack: ExitStack, site: Path, watch: bool) -> None:
        commands = {
            "fingerprint_map": node_command("fingerprint_map", {"site": str(site)}, ["--log-level", "error"]),
            "static_positioning": node_command("static_positioning", {"reliable": True}, ["--log-level", "error"]),
            "tracker": node_command("tracker", {"reliable": True}, ["--log-level", "error"]),
            "echo": [sys.executable, "-c", ECHO],
        }
        self.processes = {name: stack.enter_context(running(command)) for name, command in commands.items()}
        self.node = node = CsilocNode("bench")
        self._executor = stack.enter_context(executing(node))
        self.newest = {"tracker": -np.inf, "echo": -np.inf}
        self.output = MeasurementPublisher(node, STREAMS, "base_link")
        self.scans = {
            "tracker": node.advertise(topics.RSSI),
            "echo": node.advertise(topics.RSSI._replace(name="echo/rssi")),
        }
        for name, topic in (("tracker", topics.POSE), ("echo", topics.POSE._replace(name="echo/pose"))):
            node.subscribe(topic, lambda pose, name=name: self.newest.update({name: from_stamp(pose.header.stamp)}))
        for layer in (topics.PARTICLES, topics.PATH, topics.LIKELIHOOD) if watch else ():
            node.create_subscription(layer.type, layer.name, lambda _: None, layer.qos, raw=True)
        handshake = Handshake(node)
        self.until(lambda: all(each.get_subscription_count() for each in self.scans.values()))
        self.until(lambda: self.scans["tracker"].get_subscription_count() == 2)
        self.until(lambda: handshake.all_answered(f"/{name}" for name in commands))

    def until(self, condition: Callable[[], bool]) -> None:
        deadline = time.monotonic() + PATIENCE
        while not condition():
            if time.monotonic() > deadline:
                sys.exit("the nodes do not answer")
            self._executor.spin_once(timeout_sec=0.005)

    def round_trip(self, name: str, scan: Scan) -> float:
        (message,) = STREAMS[Scan].encode([scan], "base_link")
        start = time.perf_counter()
        self.scans[name].publish(message)
        self.until(lambda: self.newest[name] >= scan.t - 1e-6)
        return time.perf_counter() - start

    def megabytes(self, name: str) -> float:
        status = Path(f"/proc/{self.processes[name].pid}/status").read_text()
        return round(int(re.findall(r"VmRSS:\s*(\d+)", status)[0]) / 1024, 1)


def endless(log: list[Measurement]) -> Iterator[Measurement]:
    """Lap after lap with stamps that go on, so the tracker is never started anew: it is carried back to the start."""
    for lap in itertools.count():
        yield from (replace(each, t=each.t + lap * (log[-1].t - log[0].t + 1)) for each in log)


def latency(bench: Bench, log: list[Measurement], count: int) -> dict[str, object]:
    if not any(isinstance(each, Scan) and len(each.ids) >= WHOLE_SCAN for each in log):
        sys.exit("this run has no whole scans to time")
    times: dict[str, list[float]] = {"tracker": [], "echo": []}
    measurements, sent = endless(log), -np.inf
    while len(times["echo"]) <= count:
        each = next(measurements)
        if not isinstance(each, Scan) or len(each.ids) < WHOLE_SCAN:
            bench.output.publish([each])
            sent = each.t
            continue
        if times["echo"]:  # motion comes at its own pace in life, so let the tracker work it off
            bench.until(lambda sent=sent: bench.newest["tracker"] >= sent - 0.06)
        for name, taken in times.items():
            rested = time.monotonic() + PAUSE
            bench.until(lambda rested=rested: time.monotonic() > rested)
            taken.append(bench.round_trip(name, replace(each, t=max(each.t, sent + 1e-4))))  # a stamp of its own
    figures = {"p50": 50, "p99": 99, "max": 100}  # the first scan waited for the site
    return {"scans": count} | {
        f"{name}_{figure}_ms": round(1e3 * np.percentile(taken[1:], share), 2)
        for name, taken in times.items()
        for figure, share in figures.items()
    }


def memory(bench: Bench, log: list[Measurement], count: int) -> dict[str, object]:
    sizes: dict[str, list[float]] = {"tracker": [], "static_positioning": []}
    measurements, start = endless(log), time.monotonic()
    for _ in range(10):
        for _ in range(max(count // 10 // IN_FLIGHT, 1)):
            for each in (batch := list(itertools.islice(measurements, IN_FLIGHT))):
                bench.output.publish([each])
            bench.until(lambda batch=batch: bench.newest["tracker"] >= batch[len(batch) // 2].t)
        for name, seen in sizes.items():
            seen.append(bench.megabytes(name))
        print(f"{time.monotonic() - start:.0f} s:", {name: seen[-1] for name, seen in sizes.items()}, file=sys.stderr)
    return {"messages": count, "seconds": round(time.monotonic() - start)} | {f"{k}_mb": v for k, v in sizes.items()}


def loss_by_kill(folder: Path, seconds: float) -> float:
    """From the oldest reading that is not on disk to the kill, with scans at 10 Hz and 3 x 3 x 56 CSI at 100 Hz."""
    node, rng = CsilocNode("bench"), np.random.default_rng(0)
    command = node_command("survey_recorder", {"output": str(folder)}, ["--log-level", "error"])
    with executing(node) as executor, running(command) as recorder:
        output, transforms = MeasurementPublisher(node, RADIO, "base_link"), node.advertise(topics.TF_STATIC)
        transforms.publish(
            topics.TF.type(transforms=[TransformStamped(header=node.header("map"), child_frame_id="base_link")])
        )
        while not output.count_subscribers() and recorder.poll() is None:
            executor.spin_once(timeout_sec=0.05)
        for tick in range(round(100 * seconds)):
            csi = rng.normal(size=(3, 3, 56, 2)) @ [1, 1j]
            output.publish([CsiPacket(time.time(), "ap", -50.0, csi, np.arange(56))])
            if tick % 10 == 0:
                output.publish([Scan(time.time(), tuple("abcdefgh"), np.full(8, -60.0), np.zeros(8))])
            time.sleep(0.01)
        recorder.kill()
        killed = time.time()
    return killed - min(part.t.max() for part in read_survey([folder]).parts)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", nargs="?", type=Path, help="a site with runs/, of which the first is used")
    parser.add_argument("--scans", type=int, default=500, help="how many to time (default: 500)")
    parser.add_argument("--watch", action="store_true", help="subscribe to the layers, as RViz would")
    parser.add_argument("--memory", type=int, metavar="N", help="resident memory at each tenth of N messages instead")
    parser.add_argument("--kills", type=int, metavar="N", help="seconds lost by N killed survey recorders instead")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch, private_network(), ros_session(), ExitStack() as stack:
        if options.kills:  # at instants spread over the recorder's cycle
            losses = [loss_by_kill(Path(scratch, str(n)), 3 + n / options.kills) for n in range(options.kills)]
            print(json.dumps({"kills": options.kills, "longest_loss_s": round(max(losses), 2)}))
            return
        folder = options.folder or Path(scratch)
        if not options.folder:
            write_site_folder(folder)
        log = [each for each in read_logs([min((folder / "runs").iterdir())]) if not isinstance(each, CsiPacket)]
        bench = Bench(stack, build_site(folder, Path(scratch)), options.watch)
        figures = memory(bench, log, options.memory) if options.memory else latency(bench, log, options.scans)
    print(json.dumps({"site": folder.name if options.folder else "simulated office", **figures}))


if __name__ == "__main__":
    main()
