"""CPU seconds to read 100,000 packets of each capture format into arrays, beside csiread, and the memory of a stream.

Each file repeats the records of a real capture from CSILOC_DATA. csiread is told the format and the shapes.
Last comes the largest survey table, beside numpy's loadtxt, which is told the columns' types.
"""

from __future__ import annotations

import os
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import csiread
import numpy as np

from csiloc_ros.formats.captures import CaptureDecoder, read_capture
from csiloc_ros.formats.surveys import read_survey

PACKETS = 100_000
PEERS: dict[str, Callable[[str], Any] | None] = {
    "intel-3x2.dat": lambda path: csiread.Intel(path, 3, 2, if_report=False).read(),
    "intel-monitor.dat": lambda path: csiread.Intel(path, 3, 1, if_report=False).read(),
    "atheros-little-endian.dat": lambda path: csiread.Atheros(path, 3, 2, if_report=False).read("little"),
    "atheros-big-endian.dat": lambda path: csiread.Atheros(path, 2, 2, if_report=False).read("big"),
    "nexmon-20mhz-no-rssi.pcap": lambda path: csiread.Nexmon(path, "43455c0", 20, if_report=False).read(),
    "nexmon-43455c0.pcap": lambda path: csiread.Nexmon(path, "43455c0", 80, if_report=False).read(),
    "nexmon-4366c0.pcap": lambda path: csiread.Nexmon(path, "4366c0", 80, if_report=False).read(),
    "nexmon-4358.pcap": lambda path: csiread.Nexmon(path, "4358", 80, if_report=False).read(),
    "feitcsi-vht80.csi": None,
    "esp32-no-header.csv": lambda path: csiread.ESP32(path, if_report=False).read(),
}


def lengthen(sample: Path, path: Path) -> None:
    """To PACKETS records; a Nexmon packet has one record for each antenna and stream."""
    data, start = sample.read_bytes(), 24 if sample.suffix == ".pcap" else 0
    packets = read_capture(sample).packets()
    records = len(packets) * (packets[0].csi[..., 0].size if start else 1)
    path.write_bytes(data[:start] + data[start:] * -(-PACKETS // records))


def best_of_three(function: Callable[[], object]) -> float:
    times = []
    for _ in range(3):
        start = time.process_time()
        function()
        times.append(time.process_time() - start)
    return min(times)


def streaming_peak(path: Path) -> float:
    """MiB while the first 10 MiB pass through a decoder in pieces of 64 KiB."""
    decoder = CaptureDecoder()
    tracemalloc.start()
    with path.open("rb") as stream:
        for _ in range(160):
            decoder.feed(stream.read(2**16))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 2**20


def read_arrays(path: Path) -> None:
    read_capture(path).arrays()


def main() -> None:
    if "CSILOC_DATA" not in os.environ:
        raise SystemExit("set CSILOC_DATA to the folder of real recordings")
    print("| Capture | csiloc, s | csiread, s | Relative speed | Stream, MiB |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "long")
        for name, peer in PEERS.items():
            lengthen(Path(os.environ["CSILOC_DATA"], "captures", name), path)
            ours = best_of_three(partial(read_arrays, path))
            theirs = best_of_three(partial(peer, str(path))) if peer else None
            beside = f"{theirs:.2f} | {theirs / ours:.1f}" if theirs else "cannot read it | "
            print(f"| {name} | {ours:.2f} | {beside} | {streaming_peak(path):.1f} |", flush=True)
    survey = Path(os.environ["CSILOC_DATA"], "mall", "survey.csv.gz")
    ours = best_of_three(partial(read_survey, [survey]))
    theirs = best_of_three(partial(np.loadtxt, survey, "f8,f8,f8,U17,f8,f8", delimiter=",", skiprows=1))
    print(f"\nThe survey of mall: {ours:.2f} s; numpy.loadtxt: {theirs:.2f} s")


if __name__ == "__main__":
    main()
