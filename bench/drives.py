"""Sites built from drives alone, or grown by them, and the smoothed track.

CSILOC_DATA=FOLDER python -m bench.drives [SITE...]
"""

from __future__ import annotations

import sys
import time
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

import csiloc_ros as csiloc
from bench import faults
from bench.failures import CLOCK, FAILURES, ONE_SCAN, Failure
from bench.scoring import Score, judge, pooled, score
from bench.sites import Run, fitted, folder_of, on_all_cores, runs_of, site_names, unfitted
from bench.tables import print_table
from csiloc_ros.evaluation.errors import SETTLING_TIME, track_errors
from csiloc_ros.mapping.drives.rigid import rigid_fit

_Edit = Callable[[csiloc.Drive], csiloc.Drive]
_WALKS = {  # which have drives alone
    "walks/museum": {"no field": faults.no_field, "throttled": FAILURES["throttled"], "radio only at first": ONE_SCAN},
    "walks/mall": {"no field": faults.no_field},
}
_SEEDS = 5
_SPOILED = ("robot-corridor", "robot-loop")
_MISHAPS = {name: FAILURES[name] for name in ("frozen", "slip", "bump", "dropouts")} | {"clock": CLOCK}


def drives_of(name: str) -> list[csiloc.Drive]:
    return [replace(csiloc.read_drive(each), name=each.name) for each in sorted(folder_of(name).glob("drives/*"))]


def as_recorded(drive: csiloc.Drive) -> csiloc.Drive:
    return drive


def few_marks(drive: csiloc.Drive) -> csiloc.Drive:
    """Every sixth, so that the loops have a say."""
    return replace(drive, marks=drive.marks[::6])


def few_marks_and_no_field(drive: csiloc.Drive) -> csiloc.Drive:
    return replace(few_marks(drive), log=[each for each in drive.log if not isinstance(each, csiloc.MagneticField)])


@cache
def site_of(
    name: str, failure: Failure | None = None, edit: _Edit = as_recorded
) -> tuple[csiloc.Site, bool, float | None, float]:
    """A site of single scans is grown, and one of bearings keeps its anchors."""
    start, drives, runs, known = time.perf_counter(), list(map(edit, drives_of(name))), runs_of(name), unfitted(name)
    drives[0] = replace(drives[0], log=failure.of(drives[0].log, np.random.default_rng(0))) if failure else drives[0]
    has_frame = runs[0].is_static or any(drive.marks for drive in drives)
    given = fitted(name) if runs[0].is_static else csiloc.Site(grid=known.grid if has_frame else None)
    if known.anchors and known.anchors.yaw is not None:
        given = csiloc.fit_site(anchors=known.anchors)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", csiloc.InputWarning)
        site, found = csiloc.build_site(drives, given)
    return site, has_frame, found.map_error, time.perf_counter() - start


def built(
    name: str,
    fault: faults.Fault = faults.none,
    of_drive: Failure | None = None,
    seed: int = 0,
    edit: _Edit = as_recorded,
) -> tuple[Score, float | None, float]:
    """The score, the error that the build expects of its map, and its seconds. `fault` is one of the runs."""
    site, has_frame, promise, seconds = site_of(name, of_drive, edit)
    site, runs = fault(site, runs_of(name), np.random.default_rng(seed))
    runs = runs if has_frame else _in_frame_of(site, runs)
    return pooled([judge(site, run, seed) for run in runs]), promise, seconds


def _row(
    name: str, case: str, fault: faults.Fault, of_drive: Failure | None, edit: _Edit = as_recorded
) -> list[object]:
    results = [built(name, fault, of_drive, seed, edit) for seed in range(_SEEDS)]
    mean, inside = np.mean([(each.mean, each.inside) for each, *_ in results], axis=0)
    return [name, case, f"{mean:#.3g}", f"{inside:.0%}", results[0][1] or "", f"{results[0][2]:.0f}"]


def _rows(name: str) -> list[list[object]]:
    cases = [("", faults.none, None)] + [(case, fault, None) for case, fault in _WALKS.get(name, {}).items()]
    cases += [(f"drive: {case}", faults.none, each) for case, each in _MISHAPS.items() if name in _SPOILED]
    if name == "walks/museum":  # what the field does for the map alone, and for both
        cases += [("few marks, no field at all", faults.no_field, None, few_marks_and_no_field)]
        cases += [("few marks, no field in the runs", faults.no_field, None, few_marks)]
        cases += [("few marks", faults.none, None, few_marks)]
    return [_row(name, *case) for case in cases]


def _in_frame_of(site: csiloc.Site, runs: list[Run]) -> list[Run]:
    """The truth of all runs, by one turn and shift."""
    errors = [judge(site, run) for run in runs]
    turn, shift = rigid_fit(
        *(np.concatenate([getattr(e, name) for e in errors]) @ [1, 1j] for name in ("true_xy", "xy"))
    )
    points = [run.truth.xy @ [1, 1j] * np.exp(1j * turn) + shift for run in runs]
    return [replace(r, truth=replace(r.truth, xy=np.c_[p.real, p.imag])) for r, p in zip(runs, points, strict=True)]


def smoothed(name: str) -> tuple[Score, Score]:
    site, runs = fitted(name), runs_of(name)
    errors = [track_errors(csiloc.smooth(site, run.log), run.truth, run.radio[0].t + SETTLING_TIME) for run in runs]
    return score(name), pooled(errors)


def main() -> None:
    asked = sys.argv[1:] or [*site_names(), *_WALKS]
    names = [name for name in asked if (folder_of(name) / "drives").is_dir()]
    rows = [row for own in on_all_cores(_rows, [(name,) for name in names]) for row in own]
    print_table(
        ["Built from drives", "Case", "Mean (m)", "In the ellipse", "Promised for the map (m)", "Seconds"], rows
    )

    names = [name for name in asked if name not in _WALKS and not runs_of(name)[0].is_static]
    if not names:
        return
    pairs = dict(zip(names, on_all_cores(smoothed, [(name,) for name in names]), strict=True))
    rows = ([n, f"{a.mean:#.3g}", f"{b.mean:#.3g}", b.mean / a.mean, f"{b.inside:.0%}"] for n, (a, b) in pairs.items())
    print_table(["Site", "Causal (m)", "Smoothed (m)", "Ratio", "In the ellipse"], rows)
    print(
        f"\nGeometric mean of the ratios: {np.exp(np.mean([np.log(b.mean / a.mean) for a, b in pairs.values()])):.3f}"
    )


if __name__ == "__main__":
    main()
