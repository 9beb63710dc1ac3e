"""Many targets: on bad networks, through a real broker and the nodes, and in a crowd.

CSILOC_DATA=FOLDER ./run python -m bench.people networks [--seeds 5]
CSILOC_DATA=FOLDER ./run python -m bench.people live
CSILOC_DATA=FOLDER ./run python -m bench.people crowd [--beacons 100] [OPTIONS OF csiloc up]
"""

from __future__ import annotations

import argparse
import itertools
import os
import re
import tempfile
import time
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # before numpy loads: idle threads would spin against the nodes

import numpy as np

import csiloc_ros as csiloc
from bench import networks, scoring
from bench.broker import Broker
from bench.sites import Run, fitted
from bench.tables import print_table

_CROWD_LASTS = 45.0  # s, which the shortest walk does


def on_networks(seeds: int) -> None:
    def cells(network: networks.Network | None, pace: int) -> str:
        scores = [networks.score(network, seed, pace) for seed in range(seeds)]
        return "{:.2f} m, {:.0%}".format(*np.mean([(each.mean, each.inside) for each in scores], axis=0))

    named = {"`csiloc track` on the logs": None, **networks.NETWORKS}
    rows = ([name, cells(network, 1), cells(network, 3)] for name, network in named.items())
    print_table(["Receivers", "As walked", "Three times as fast"], rows)


def live(beacons: int, options: Sequence[str]) -> None:
    """In real time, since these receivers give no stamps."""
    with _nodes(options) as (broker, watcher):
        runs = networks.walks(start := time.time() + 5)
        runs = _crowd_of(runs, beacons) if beacons else runs
        due, delays = deque(networks.messages(runs, networks.prompt)), []
        count, end = len(due), due[-1].arrives
        watcher.until(lambda: time.time() > start)
        before = _usage(watcher.up.pid)

        def play() -> bool:
            while due and due[0].arrives <= time.time():
                broker.publish([due.popleft()[1:]])
            delays.append(time.time() - watcher.newest)
            return watcher.newest > end

        watcher.until(play)
        after, lasted = _usage(watcher.up.pid), end - start
        print(*re.findall(r"\[WARN\].*dropped.*", watcher.output()), sep="\n")
    print(f"{len(runs)} targets, {count / lasted:.0f} messages a second")
    print(f"Age of the newest list: median {np.median(delays):.2f} s, most {max(delays):.2f} s")
    used = ([name, (cpu - before[name][0]) / lasted, round(peak)] for name, (cpu, peak) in after.items())
    print_table(["Process", "CPU s per s", "Peak MB"], used)
    ours = networks.judged(watcher.history, runs)
    offline = scoring.pooled([scoring.judge(fitted(networks.SITE), run) for run in runs])
    scores = {"Mosquitto and the nodes": ours, "`csiloc track`": offline}
    print_table(["", "Mean error (m)", "Inside"], ([name, s.mean, f"{s.inside:.0%}"] for name, s in scores.items()))


@contextmanager
def _nodes(options: Sequence[str]) -> Iterator[tuple[Broker, Any]]:
    from csiloc_ros.nodes.running.following import watching

    with tempfile.TemporaryDirectory() as folder, Broker(Path(folder)) as broker:
        csiloc.write_site(site := Path(folder, "site.csiloc"), fitted(networks.SITE))
        with watching(site, "--mqtt", broker.address, "--targets", "all", *options) as watcher:
            watcher.until(lambda: watcher.newest > 0 and "listening to the broker" in watcher.output())
            yield broker, watcher


def _crowd_of(walks: list[Run], beacons: int) -> list[Run]:
    """Copies of the walks' beginnings, out of step, and thinned to an advertisement a second."""
    crowd = []
    for number in range(beacons):
        walk, delay = walks[number % len(walks)], number / beacons
        t, numbers = np.array([scan.t for scan in walk.log]), networks.advertisements(walk)
        kept = np.isin(numbers, numbers[t.searchsorted(t[0] + np.arange(_CROWD_LASTS))] + 1)
        log = [replace(scan, t=scan.t + delay) for scan in itertools.compress(walk.log, kept)]
        stamps = np.linspace(log[0].t, log[-1].t, 200)
        crowd.append(Run(f"beacon{number}", log, csiloc.Trajectory(stamps, walk.truth.at(stamps - delay))))
    return crowd


def _usage(up: int) -> dict[str, tuple[float, float]]:
    """CPU seconds and peak megabytes of `csiloc up` and its nodes."""
    usage = {}
    for pid in [str(up), *Path(f"/proc/{up}/task/{up}/children").read_text().split()]:
        words, stat = Path(f"/proc/{pid}/cmdline").read_text().split("\0"), Path(f"/proc/{pid}/stat").read_text()
        name = next((word.removeprefix("__node:=") for word in words if word.startswith("__node:=")), words[3])
        peak = re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[0]
        usage[name] = sum(map(int, stat.split()[13:15])) / os.sysconf("SC_CLK_TCK"), int(peak) / 1024
    return usage


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("what", choices=("networks", "live", "crowd"))
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--beacons", type=int, default=100)
    given, for_up = parser.parse_known_args()
    if given.what == "networks":
        on_networks(given.seeds)
    else:
        live(given.beacons if given.what == "crowd" else 0, for_up)
