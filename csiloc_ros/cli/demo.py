"""`csiloc demo`: simulate an office, map it from one drive, drive through it on real nodes, and report the error."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

from csiloc_ros.cli import demo_people
from csiloc_ros.cli.options import add_json_option, add_parameters, parameters_from, report
from csiloc_ros.estimation.locating import locate_all
from csiloc_ros.estimation.tracking import track_all
from csiloc_ros.evaluation.errors import fix_errors, track_errors
from csiloc_ros.evaluation.report import write_report
from csiloc_ros.evaluation.site_report import write_site_report
from csiloc_ros.formats.drives import read_drive
from csiloc_ros.formats.logs import read_logs
from csiloc_ros.formats.plans.map_yaml import read_map
from csiloc_ros.formats.site_file import read_site, write_site
from csiloc_ros.formats.tables.estimates import read_truth, write_estimates
from csiloc_ros.locators import make_locator
from csiloc_ros.mapping.drives.building import build_site
from csiloc_ros.maps.site import Site
from csiloc_ros.measurements import Estimate
from csiloc_ros.nodes.running.processes import has_ros
from csiloc_ros.settings import Settings
from csiloc_ros.simulation.office import write_site_folder
from csiloc_ros.trackers import make_tracker

_SENSORS = ("rssi.csv", "odom.csv", "laser.npz")
_RATE = 8.0  # times real time


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--output", default="demo", type=Path, metavar="DIR", help="folder (default: demo)")
    parser.add_argument("--offline", action="store_true", help="run the same methods without ROS")
    parser.add_argument("--people", action="store_true", help="follow a crowd with beacons, in place of a robot")
    add_json_option(parser)
    add_parameters(parser, Settings, omit=tuple(each.name for each in Settings.declared() if each.name != "seed"))


def run(options: argparse.Namespace) -> None:
    folder, settings = options.output, parameters_from(options, Settings)
    if options.people:
        demo_people.run(options, settings)
        return
    site_path, logs = folder / "office.csiloc", [folder / "runs/robot" / name for name in _SENSORS]

    _say("Simulating an office and a robot that drives around it. None of this data was measured.")
    write_site_folder(folder, settings.seed)
    _say("Building a site from that drive alone, with no survey.")
    site, found = build_site([read_drive(folder / "drives/round")], Site(grid=read_map(folder / "map.yaml")))
    write_site(site_path, site)
    write_site_report(folder / "site.html", site, found)

    on_nodes = has_ros() and not options.offline
    track, fixes = (_on_nodes if on_nodes else _offline)(site_path, logs, settings)
    write_estimates(folder / "track.csv", track)

    truth = read_truth(folder / "truth/robot.csv")
    results = {"tracker": track_errors(track, truth), "static positioning": fix_errors(fixes, truth)}
    how = "through the ROS 2 nodes" if on_nodes else "offline, without ROS"
    page = folder / "report.html"
    write_report(page, results, truth, site, title="A drive through an office", note=f"Simulated data, run {how}.")

    tracked, located = (errors.figures() for errors in results.values())
    report(
        options,
        {"simulated": True, "ros": on_nodes, **tracked, "fix_mean_m": located["mean_m"], "report": str(page)},
        f"Mean error on simulated data, {how}: {tracked['mean_m']:.2f} m tracked, "
        f"{located['mean_m']:.2f} m for single fixes.\nReports: {page}, and {folder / 'site.html'} for the site",
    )


def _on_nodes(site: Path, logs: list[Path], settings: Settings) -> tuple[list[Estimate], list[Estimate]]:
    from csiloc_ros.nodes.running.replay import replay

    _say(f"Driving through it on the ROS 2 nodes, at {_RATE:g} times real time.")
    return replay(site, logs, _RATE, ["--seed", str(settings.seed), "--reliable"])


def _offline(path: Path, logs: list[Path], settings: Settings) -> tuple[list[Estimate], list[Estimate]]:
    _say("Driving through it offline" + ("." if has_ros() else ", as there is no ROS 2 here; ./run brings its own."))
    site, measurements = read_site(path), read_logs(logs)
    track = track_all(make_tracker(site, settings), measurements)
    return list(track), list(locate_all(make_locator(site, settings), measurements, settings))


def _say(progress: str) -> None:
    print(progress, file=sys.stderr)
