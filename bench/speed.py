"""CPU time on one core, each figure beside a peer from the same run.

CSILOC_DATA=FOLDER python -m bench.speed [fix] [tracker] [ranges] [build] [help]
"""

from __future__ import annotations

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import csiloc_ros as csiloc
from bench import faults
from bench.drives import site_of
from bench.peers import Knn, KnnKalman, RangeEkf
from bench.sites import Run, fitted, folder_of, runs_of, site_names, unfitted
from bench.tables import print_table
from csiloc_ros.formats.surveys import write_survey
from csiloc_ros.maps.survey import RssiReadings
from csiloc_ros.measurements import RADIO

CSILOC = [sys.executable, "-m", "csiloc_ros"]
REPEATS = 3  # the best counts, since other work on the machine can only slow a run
_WITH_FIELDS = ("aoa-room", "walks/museum")  # of each locator's errors, and the magnetic one
_RUNS = 3  # of each site
_MEASURE = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, check=True)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def timed(work: Callable[[Any], object], items: Iterable[Any]) -> np.ndarray:
    seconds = []
    for item in items:
        start = time.process_time()
        work(item)
        seconds.append(time.process_time() - start)
    return np.array(seconds)


def process(*command: str | Path) -> tuple[float, float]:
    """Seconds on the clock, and peak memory in GB. A child inherits its parent's peak, so a small one starts it."""
    seconds, kibibytes = map(float, subprocess.check_output([sys.executable, "-c", _MEASURE, *command]).split())
    return seconds, kibibytes * 1024 / 1e9


def fix() -> None:
    site, scans = fitted("campus"), runs_of("campus")[0].log
    locators = csiloc.make_locator(site), Knn(site)
    ours, peer = np.min([[1e3 * timed(each.locate, scans).mean() for each in locators] for _ in range(REPEATS)], axis=0)
    print_table(
        ["One fix on campus", "Default (ms)", "scikit-learn k-NN (ms)", "Ratio"], [["mean", ours, peer, peer / ours]]
    )


def seconds_to_track(make: Callable[[csiloc.Site], Any], site: csiloc.Site, runs: list[Run]) -> float:
    return timed(lambda each: list(csiloc.track_all(*each)), [(make(site), run.log) for run in runs]).sum()


def ranges() -> None:
    names = [name for name in site_names() if _is_timed(name) and not unfitted(name).survey.parts]
    cases = {name: (fitted(name), runs_of(name)) for name in names}
    site, runs = cases["uwb-trolley"]
    cases["300 differences a second, derived"] = faults.differences(site, runs[::3], np.random.default_rng(0))
    _tracking(cases)


def tracker() -> None:
    names = [name for name in site_names() if _is_timed(name) and unfitted(name).survey.parts]
    cases = {name: (fitted(name), runs_of(name)) for name in names}
    _tracking(cases | {f"{name}, from its drives": (site_of(name)[0], runs_of(name)) for name in _WITH_FIELDS})


def _tracking(cases: dict[str, tuple[csiloc.Site, list[Run]]]) -> None:
    def row(name: str) -> list[object]:
        site, runs = cases[name][0], cases[name][1][:_RUNS]
        duration, cells = sum(run.log[-1].t - run.log[0].t for run in runs), []
        for make in (csiloc.make_tracker, KnnKalman if site.rssi else RangeEkf):
            cells.append(duration / min(seconds_to_track(make, site, runs) for _ in range(REPEATS)))
        updates = []
        for run in runs:
            seconds = timed(csiloc.make_tracker(site).update, run.log)
            updates += [each for each, m in zip(seconds, run.log, strict=True) if isinstance(m, RADIO)]
        return [name, f"{cells[0]:.0f}", 1e3 * np.percentile(updates, 99), f"{cells[1]:.0f}", cells[0] / cells[1]]

    header = [
        "Tracking",
        "Default (x real time)",
        "Its update on a radio measurement, p99 (ms)",
        "Kalman peer (x real time)",
        "Ratio",
    ]
    print_table(header, map(row, cases))


def _is_timed(name: str) -> bool:
    return not runs_of(name)[0].is_static and unfitted(name).survey.csi is None


def build() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        surveys = {name: folder_of(name) / "survey.csv.gz" for name in ("mall", "mall-floors", "campus")}
        surveys["ten campuses side by side"] = Path(scratch, "ten.csv")
        write_survey(Path(scratch, "ten.csv"), _tiled(unfitted("campus").survey.rssi, 10))

        def row(name: str) -> list[object]:
            ours = process(*CSILOC, "build", surveys[name], "-o", Path(scratch, "site.csiloc"))
            peer = ("-", "-") if name.startswith("ten") else process(sys.executable, "-m", "bench.peers", surveys[name])
            return [name, *ours, *peer]

        print_table(["`build`", "Seconds", "GB", "Cross-validated k-NN: seconds", "GB"], map(row, surveys))


def _tiled(readings: RssiReadings, count: int) -> RssiReadings:
    """Each copy has its own place, time and transmitters."""
    copy = np.repeat(np.arange(count), len(readings))
    tiled = RssiReadings(**{name: np.concatenate([column] * count) for name, column in vars(readings).items()})
    xy, t = tiled.xy + copy[:, None] * np.ptp(readings.xy, axis=0) * (1.1, 0), tiled.t + copy * np.ptp(readings.t) * 1.1
    return replace(tiled, t=t, xy=xy, id=np.char.add(tiled.id, copy.astype("U1")))


def help() -> None:
    ours, peer = (
        min(process(*each)[0] for _ in range(10)) for each in ([*CSILOC, "--help"], [sys.executable, "-c", ""])
    )
    print_table(["Start-up", "`csiloc --help` (s)", "Bare Python (s)"], [["best of ten", ours, peer]])


if __name__ == "__main__":
    parts = {part.__name__: part for part in (help, build, fix, tracker, ranges)}
    with threadpool_limits(1):
        for name in sys.argv[1:] or parts:
            parts[name]()
