"""The real recordings, from the folder that CSILOC_DATA names."""

from __future__ import annotations

import os
import warnings
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import csiloc_ros as csiloc
from csiloc_ros.measurements import Measurement


@dataclass(frozen=True, eq=False)
class Run:
    name: str
    log: list[Measurement]
    truth: csiloc.Trajectory

    @property
    def is_static(self) -> bool:
        """One standing capture, or scans that have nothing to do with one another."""
        return self.name == "scans" or len(self.truth) == 1

    @property
    def radio(self) -> list[Measurement]:
        return [each for each in self.log if not isinstance(each, (csiloc.Odometry, csiloc.Imu))]


def folder_of(site: str) -> Path:
    if not (data := os.environ.get("CSILOC_DATA")):
        raise SystemExit("set CSILOC_DATA to the folder of the sites")
    return Path(data, site)


@cache
def unfitted(site: str) -> csiloc.Site:
    folder = folder_of(site)
    grid = csiloc.read_map(folder / "map.yaml") if (folder / "map.yaml").exists() else None
    anchors = csiloc.read_anchors(folder / "anchors.csv") if (folder / "anchors.csv").exists() else None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", csiloc.InputWarning)
        return csiloc.Site(csiloc.read_survey(sorted(folder.glob("survey.*"))), grid, anchors)


@cache
def fitted(site: str) -> csiloc.Site:
    given = unfitted(site)
    return csiloc.fit_site(given.survey, given.grid, given.anchors)


@cache
def runs_of(site: str) -> list[Run]:
    folder = folder_of(site)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", csiloc.InputWarning)
        return [
            Run(run.name, csiloc.read_logs([run]), csiloc.read_truth(folder / "truth" / f"{run.name}.csv"))
            for run in sorted((folder / "runs").iterdir())
        ]
