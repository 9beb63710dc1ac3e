"""`csiloc demo --people`: a crowd with beacons in the simulated office."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

from csiloc_ros.cli.options import report
from csiloc_ros.crowd.crowd import Crowd, History, follow_all
from csiloc_ros.crowd.logs import as_batches
from csiloc_ros.crowd.parameters import CrowdParameters
from csiloc_ros.evaluation.crowd_report import write_crowd_report
from csiloc_ros.evaluation.errors import pooled, track_errors
from csiloc_ros.formats.logs import read_targets
from csiloc_ros.formats.site_file import read_site, write_site
from csiloc_ros.formats.tables.estimates import truth_by_target, write_estimates
from csiloc_ros.mapping.fitting import fit_site
from csiloc_ros.nodes.running.processes import has_ros
from csiloc_ros.settings import Settings
from csiloc_ros.simulation.crowd import surveyed_with_rooms, write_crowd
from csiloc_ros.simulation.office import office

_RATE = 10.0  # times real time


def run(options: argparse.Namespace, settings: Settings) -> None:
    folder, world, on_nodes = options.output, office(settings.seed), has_ros() and not options.offline
    site_path, log, page = folder / "crowd.csiloc", folder / "runs/crowd", folder / "crowd.html"
    how = "through the ROS 2 nodes" if on_nodes else "offline, without ROS"
    print(f"Simulating people with beacons, and following them {how}. Nothing here was measured.", file=sys.stderr)
    write_crowd(folder, world)
    write_site(site_path, fit_site(surveyed_with_rooms(world), world.grid, world.access_points))

    site, batches = read_site(site_path), as_batches(read_targets([log]))
    if on_nodes:
        history = _on_nodes(site_path, log, settings, batches[-1].t)
    else:
        history = follow_all(Crowd(site, settings, CrowdParameters()), batches)
    tracks = dict(sorted(history.tracks.items()))
    rows = [(pose, name) for name, track in tracks.items() for pose in track]
    write_estimates(folder / "crowd.csv", [pose for pose, _ in rows], more={"target": [name for _, name in rows]})

    truths = truth_by_target(folder / "truth/crowd.csv")
    results = {name: track_errors(track, truths[name]) for name, track in tracks.items()}
    write_crowd_report(page, results, history.events, site, "A crowd in an office", f"Simulated data, run {how}.")
    figures = pooled(list(results.values())).figures()
    counts = {"targets": len(results), "events": len(history.events)}
    report(
        options,
        {"simulated": True, "ros": on_nodes, **counts, **figures, "report": str(page)},
        f"Mean error of {len(results)} people on simulated data, {how}: {figures['mean_m']:.2f} m.\nSee them in {page}",
    )


def _on_nodes(site: Path, log: Path, settings: Settings, end: float) -> History:
    from csiloc_ros.nodes.running.following import watching

    playing = "--log", log, "--rate", _RATE, "--wait", 120
    with watching(site, "--targets", "all", "--seed", settings.seed, *playing) as watcher:
        watcher.until(lambda: watcher.newest >= end - CrowdParameters.targets_period)
    return watcher.history
