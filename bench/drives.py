"""Sites built from drives alone, or grown by them, and the smoothed track.

CSILOC_DATA=FOLDER python -m bench.drives [SITE...]
"""

from __future__ import annotations

import sys
import time
from dataclasses import replace

import numpy as np

import csiloc_ros as csiloc
from bench.scoring import Score, judge, pooled, score
from bench.sites import Run, fitted, folder_of, on_all_cores, runs_of, site_names, unfitted
from bench.tables import print_table
from csiloc_ros.evaluation.errors import SETTLING_TIME, track_errors
from csiloc_ros.mapping.drives.rigid import rigid_fit


def drives_of(name: str) -> list[csiloc.Drive]:
    return [replace(csiloc.read_drive(each), name=each.name) for each in sorted(folder_of(name).glob("drives/*"))]


def built(name: str) -> tuple[Score, float | None, float]:
    """The score, the error that the build expects of its map, and its seconds. A site of single scans is grown."""
    start, drives, runs = time.perf_counter(), drives_of(name), runs_of(name)
    has_frame = runs[0].is_static or any(drive.marks for drive in drives)
    given = fitted(name) if runs[0].is_static else csiloc.Site(grid=unfitted(name).grid if has_frame else None)
    site, found = csiloc.build_site(drives, given)
    seconds = time.perf_counter() - start
    return (
        pooled([judge(site, run) for run in (runs if has_frame else _in_frame_of(site, runs))]),
        found.map_error,
        seconds,
    )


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
    asked = sys.argv[1:] or site_names()
    names = [name for name in asked if (folder_of(name) / "drives").is_dir()]
    results = zip(names, on_all_cores(built, [(name,) for name in names]), strict=True)
    rows = (
        [name, f"{s.mean:#.3g}", f"{s.inside:.0%}", error or "", f"{took:.0f}"] for name, (s, error, took) in results
    )
    print_table(["Built from drives", "Mean (m)", "In the ellipse", "Map's error, as expected (m)", "Seconds"], rows)

    names = [name for name in asked if not runs_of(name)[0].is_static]
    pairs = dict(zip(names, on_all_cores(smoothed, [(name,) for name in names]), strict=True))
    rows = ([n, f"{a.mean:#.3g}", f"{b.mean:#.3g}", b.mean / a.mean, f"{b.inside:.0%}"] for n, (a, b) in pairs.items())
    print_table(["Site", "Causal (m)", "Smoothed (m)", "Ratio", "In the ellipse"], rows)
    print(
        f"\nGeometric mean of the ratios: {np.exp(np.mean([np.log(b.mean / a.mean) for a, b in pairs.values()])):.3f}"
    )


if __name__ == "__main__":
    main()
