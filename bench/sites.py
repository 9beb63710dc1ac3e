"""The real recordings, from the folder that CSILOC_DATA names."""

from __future__ import annotations

import hashlib
import multiprocessing
import os
import subprocess
import sys
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

import csiloc_ros as csiloc
from csiloc_ros.measurements import RADIO, Measurement
from csiloc_ros.threads import use_one_blas_thread

_KEPT = Path(__file__).parents[1] / ".run/sites"


@dataclass(frozen=True, eq=False)
class Run:
    name: str
    log: list[Measurement]
    truth: csiloc.Trajectory

    @property
    def is_static(self) -> bool:
        """One standing capture, or scans that have nothing to do with one another."""
        return self.name == "scans" or len(self.truth) == 1

    @cached_property
    def radio(self) -> list[Measurement]:
        return [each for each in self.log if isinstance(each, RADIO)]


def on_all_cores(work: Callable, jobs: list[tuple]) -> list:
    """`work(*job)` for each job, in fresh processes, which alone heed the limit on BLAS threads."""
    use_one_blas_thread()
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        return [each.result() for each in [pool.submit(work, *job) for job in jobs]]


def site_names() -> list[str]:
    return sorted(runs.parent.name for runs in folder_of("").glob("*/runs"))


def folder_of(site: str) -> Path:
    if not (data := os.environ.get("CSILOC_DATA")):
        raise SystemExit("set CSILOC_DATA to the folder of the sites")
    return Path(data, site)


@cache
def unfitted(site: str) -> csiloc.Site:
    folder = folder_of(site)
    grid = csiloc.read_map(folder / "map.yaml") if (folder / "map.yaml").exists() else None
    anchors = csiloc.read_anchors(folder / "anchors.csv") if (folder / "anchors.csv").exists() else None
    plans = tuple(
        csiloc.FloorPlan(int(each.stem[4:]), csiloc.read_map(each)) for each in sorted(folder.glob("map-*.yaml"))
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", csiloc.InputWarning)
        return csiloc.Site(csiloc.read_survey(sorted(folder.glob("survey.*"))), grid, anchors, plans=plans)


@cache
def fitted(site: str) -> csiloc.Site:
    """Kept in .run/sites until the site's files, or the code that reads and fits them, change."""
    files = sorted(file for file in folder_of(site).iterdir() if file.is_file())
    digest = hashlib.sha256(_fitting_code() + b"".join(map(Path.read_bytes, files))).hexdigest()[:16]
    if not (kept := _KEPT / f"{site}.{digest}.csiloc").exists():
        given = unfitted(site)
        _KEPT.mkdir(parents=True, exist_ok=True)
        for old in set(_KEPT.glob(f"{site}.*.csiloc")) - {kept}:
            old.unlink(missing_ok=True)
        csiloc.write_site(kept, csiloc.fit_site(given.survey, given.grid, given.anchors, plans=given.plans))
    return csiloc.read_site(kept)


@cache
def _fitting_code() -> bytes:
    code = """import sys, csiloc_ros.mapping.fitting, csiloc_ros.formats.surveys, csiloc_ros.formats.plans.map_yaml
for name in sorted(sys.modules):
    if name.startswith("csiloc_ros."):
        sys.stdout.buffer.write(open(sys.modules[name].__file__, "rb").read())"""
    return subprocess.check_output([sys.executable, "-c", code])


@cache
def runs_of(site: str) -> list[Run]:
    folder = folder_of(site)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", csiloc.InputWarning)
        return [
            Run(run.name, csiloc.read_logs([run]), csiloc.read_truth(folder / "truth" / f"{run.name}.csv"))
            for run in sorted((folder / "runs").iterdir())
        ]
