"""Every published method on the real recordings.

    CSILOC_DATA=FOLDER python -m bench.papers.real_sites rssi|ranges|csi [--sites SITE...] [--methods METHOD...]

A method is a name, TRACKER+LOCATOR or knn:METRIC. A moving run is judged once a second by its newest estimate, and the
runs are pooled. A cell is the mean error in metres and the share of truths inside the claimed 95% ellipse.
"""

from __future__ import annotations

import argparse
from collections.abc import Iterator

import numpy as np

from bench.papers.common import settings_for
from bench.papers.rivals import RIVALS
from bench.sites import Run, fitted, runs_of, unfitted
from bench.tables import print_table
from csiloc_ros.errors import CsilocError
from csiloc_ros.estimation.locating import locate_all
from csiloc_ros.estimation.tracking import track_all
from csiloc_ros.evaluation.errors import SETTLING_TIME, Errors, fix_errors, track_errors
from csiloc_ros.locators import LOCATORS, make_locator
from csiloc_ros.maps.site import Site
from csiloc_ros.measurements import Estimate
from csiloc_ros.trackers import make_tracker

GROUPS = {
    "rssi": (
        "ble-hall robot-corridor mall campus",
        "cell-id knn knn:sorensen gaussian offset gibbs bsl pkf ckf particle voronoi particle+gibbs",
    ),
    "ranges": ("ble-hall ftm-office", "ils ekf ekf-amf imm toa-kalman"),
    "csi": ("csi-route csi-corridor", "centre ucpd mlkf fila deepfi phasefi"),
}


def judge(site: Site, runs: list[Run], method: str) -> Iterator[Errors]:
    settings, locator = settings_for(method), None
    if method in RIVALS:
        locator = RIVALS[method](site, settings)
    elif settings.method in LOCATORS:
        locator = make_locator(site, settings)
    for run in runs:
        log, truth, is_static = run.radio, run.truth, run.is_static
        estimates: list[Estimate]
        if locator is not None:
            estimates = list(locate_all(locator, log, settings))
        elif is_static:
            raise CsilocError("nothing moves here")
        else:
            estimates = list(track_all(make_tracker(site, settings), log))
        yield fix_errors(estimates, truth) if is_static else track_errors(estimates, truth, log[0].t + SETTLING_TIME)


def cell(site: Site, runs: list[Run], method: str) -> str:
    try:
        results = list(judge(site, runs, method))
    except CsilocError:
        return "-"
    distance = np.concatenate([errors.distance for errors in results])
    inside = np.concatenate([errors.inside_95 for errors in results])
    floor = "" if results[0].right_floor is None else f", floor {results[0].right_floor.mean():.0%}"
    return f"{distance.mean():.2f} ({inside.mean():.0%}){floor}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("group", choices=GROUPS)
    parser.add_argument("--sites", nargs="+")
    parser.add_argument("--methods", nargs="+")
    options = parser.parse_args()
    names, methods = options.sites or GROUPS[options.group][0].split(), options.methods
    methods = methods or GROUPS[options.group][1].split()
    load = fitted if any("default" in method for method in methods) else unfitted
    sites = [(load(name), runs_of(name)) for name in names]
    print_table(["Method", *names], ([f"`{each}`", *(cell(*site, each) for site in sites)] for each in methods))


if __name__ == "__main__":
    main()
