"""What `locate` and `track` have in common."""

from __future__ import annotations

import argparse
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from csiloc_ros.cli.inputs import add_input_options, logs_from
from csiloc_ros.cli.options import add_json_option, add_parameters, report
from csiloc_ros.errors import CsilocError, InputWarning
from csiloc_ros.estimation.rooms import RoomsByPlace, RoomsByScan
from csiloc_ros.formats.logs import in_time_order
from csiloc_ros.formats.site_file import read_site
from csiloc_ros.formats.tables.anchors import read_tags
from csiloc_ros.formats.tables.estimates import write_estimates
from csiloc_ros.formats.tables.table import write_table
from csiloc_ros.maps.site import Site
from csiloc_ros.measurements import CsiPacket, Estimate, Measurement, Range, Scan
from csiloc_ros.settings import Settings


def add_estimating_options(parser: argparse.ArgumentParser, methods: Iterable[str], omit: tuple[str, ...] = ()) -> None:
    parser.epilog = f"Methods: {', '.join(methods)}."
    parser.add_argument("site", metavar="S.csiloc", help="made by csiloc build")
    parser.add_argument("logs", nargs="+", metavar="LOG", help="tables, captures, bags or folders, in any order")
    parser.add_argument("-o", "--output", required=True, metavar="OUT.csv", help="the estimates; .tum for evo")
    add_json_option(parser)
    add_input_options(parser)
    add_parameters(parser, Settings, omit=(*omit, "tags"))
    meaning = "where a robot's ranging radios sit on it: a table tag,x,y,z, or as `left:0,0.2 right:0,-0.2`"
    parser.add_argument("--tags", type=_tags, default=argparse.SUPPRESS, help=f"{meaning}; a log may then be LOG:TAG")


def _tags(given: str) -> str:
    return given if "," in given and not Path(given).exists() else read_tags(given)


def load(options: argparse.Namespace) -> tuple[Site, list[Measurement]]:
    site, log = read_site(options.site), _tagged_logs(options) if "tags" in options else logs_from(options)
    if "tags" not in options and len(tags := {each.tag for each in log if isinstance(each, Range)}) > 1:
        advice = "say where they sit on the robot with --tags, or give each its own log"
        warnings.warn(f"the tags {', '.join(sorted(tags))} are taken for one; {advice}", InputWarning, stacklevel=2)
    heard = {name for each in log if isinstance(each, Scan) for name in each.ids}
    heard |= {each.id for each in log if isinstance(each, CsiPacket | Range)}
    if heard and heard.isdisjoint(site.ids):
        numbers = [{name.removesuffix(".0") for name in each} for each in (heard, site.ids)]
        if not numbers[0].isdisjoint(numbers[1]):
            raise CsilocError(
                f"ids are text, and {min(heard)} in the log is not {min(site.ids)} at the site; "
                "read the table whose ids end in .0 with --columns id=NAME:integer"
            )
        raise CsilocError(
            f"no transmitter in {', '.join(options.logs)} (such as {min(heard)}) is known at {options.site} "
            f"(such as {min(site.ids)}); is it the right site, and are the ids written alike?"
        )
    ranges = [each.range for each in log if isinstance(each, Range)]
    if ranges and site.ranging and np.median(ranges) > 20 * (np.ptp(site.ranging.anchors.xyz[:, :2], axis=0).max() + 5):
        cure = "say their unit with --columns range=NAME:mm or :cm"
        raise CsilocError(f"ranges of about {np.median(ranges):g} m far exceed the site; {cure}")
    return site, log


def save_rooms(
    options: argparse.Namespace, site: Site, log: list[Measurement], settings: Settings, tracks: bool
) -> bool:
    """Whether rooms are all that the site knows."""
    if site.survey.parts or site.anchors or not site.survey.labelled_scans:
        return False
    if not (guesses := list(RoomsByScan(site.survey.labelled_scans, tracks).guesses(log, settings))):
        raise CsilocError(f"{options.site} knows rooms by their scans, and {', '.join(options.logs)} has none")
    write_table(options.output, dict(zip(("t", "room", "room_probability"), zip(*guesses, strict=True), strict=True)))
    report(options, {"estimates": len(guesses)}, f"Wrote {len(guesses)} rooms to {options.output}")
    return True


def _tagged_logs(options: argparse.Namespace) -> list[Measurement]:
    """LOG:TAG names the tag of a log that has no column for it."""
    log: list[Measurement] = []
    for given in options.logs:
        path, _, tag = (given, "", "") if Path(given).exists() or ":" not in given else given.rpartition(":")
        own = logs_from(options, [path])
        log += [replace(each, tag=tag) if tag and isinstance(each, Range) else each for each in own]
    return in_time_order(log)


def save(options: argparse.Namespace, site: Site, estimates: Sequence[Estimate]) -> None:
    if not estimates:
        raise CsilocError(
            f"nothing in {', '.join(options.logs)} tells this method a position at {options.site}; "
            "check that the log has the kind of measurement, and the ids, that the site was built from"
        )
    rooms: dict[str, object] = {}
    if site.survey.labelled_places:
        _, rooms["room"], rooms["room_probability"] = zip(
            *map(RoomsByPlace(site.survey.labelled_places).guess, estimates), strict=True
        )
    write_estimates(options.output, estimates, site.survey.datum, rooms)
    report(options, {"estimates": len(estimates)}, f"Wrote {len(estimates)} estimates to {options.output}")
