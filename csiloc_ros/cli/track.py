"""csiloc track"""

from __future__ import annotations

import argparse
import warnings
from collections.abc import Iterable, Iterator

from csiloc_ros.cli.estimating import add_estimating_options, load, save, save_rooms
from csiloc_ros.errors import CsilocError, InputWarning
from csiloc_ros.estimation.tracking import track_all
from csiloc_ros.formats.tables.table import write_table
from csiloc_ros.formats.tables.targets import only_target
from csiloc_ros.formats.wheels import keep_wheels, recall_wheels
from csiloc_ros.measurements import Measurement
from csiloc_ros.published.trackers.amf import Attenuation, Mitigating
from csiloc_ros.trackers import TRACKING_METHODS, make_tracker, smooth


def configure(parser: argparse.ArgumentParser) -> None:
    add_estimating_options(parser, TRACKING_METHODS)
    parser.add_argument("--smooth", action="store_true", help="the best path given the whole log, later rows too")
    parser.add_argument("--attenuation", metavar="A.csv", help="with ekf-amf or imm, write each anchor's estimates")
    parser.add_argument(
        "--wheels", metavar="W.json", help="start from what this file knows of the odometry, and update it"
    )


def run(options: argparse.Namespace) -> None:
    site, logs, settings = load(options)
    if save_rooms(options, site, logs, settings, tracks=True):
        return
    if options.wheels or options.attenuation:
        if options.smooth:
            raise CsilocError("--smooth goes with neither --wheels nor --attenuation; run those without it")
        only_target(", ".join(options.logs), logs)
    if options.smooth:
        save(options, site, {name: smooth(site, log, settings) for name, log in logs.items()})
        return
    noted: dict[Attenuation, None] = {}  # a set that keeps its order
    tracks = {}
    for name, log in logs.items():
        tracker = make_tracker(site, settings)
        if options.wheels:
            recall_wheels(options.wheels, tracker)
        measurements: Iterable[Measurement] = log
        if options.attenuation:
            if not isinstance(tracker, Mitigating):
                raise CsilocError("--attenuation needs a method that estimates it: ekf-amf or imm")
            measurements = _noting_attenuation(tracker, log, noted)
        tracks[name] = list(track_all(tracker, measurements))
        for sensor, reason in getattr(tracker, "distrusted", {}).items():
            warnings.warn(f"{name}{': ' * bool(name)}{sensor} was distrusted: {reason}", InputWarning, stacklevel=2)
    save(options, site, tracks)
    if options.wheels:
        keep_wheels(options.wheels, tracker)
    if options.attenuation:
        columns = {name: [getattr(each, name) for each in noted] for name in ("t", "id", "excess", "loss")}
        write_table(options.attenuation, columns)


def _noting_attenuation(
    tracker: Mitigating, measurements: Iterable[Measurement], noted: dict[Attenuation, None]
) -> Iterator[Measurement]:
    for measurement in measurements:
        yield measurement
        noted.update(dict.fromkeys(tracker.attenuation.values()))
