"""What `locate` and `track` have in common."""

from __future__ import annotations

import argparse
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from csiloc_ros.cli.inputs import add_input_options, add_tags_option, take_tags_from_tf, targets_from
from csiloc_ros.cli.options import add_json_option, add_parameters, parameters_from, report
from csiloc_ros.errors import CsilocError, InputWarning
from csiloc_ros.estimation.rooms import RoomsByPlace, RoomsByScan
from csiloc_ros.estimation.windowing import observations
from csiloc_ros.formats.logs import in_time_order
from csiloc_ros.formats.site_file import read_site
from csiloc_ros.formats.tables.estimates import write_estimates
from csiloc_ros.formats.tables.naming import listed
from csiloc_ros.formats.tables.table import write_table
from csiloc_ros.formats.tables.targets import only_target
from csiloc_ros.mapping.swaps import exchanged
from csiloc_ros.maps.site import Site
from csiloc_ros.measurements import Bearing, CsiPacket, Estimate, Measurement, Range, RangeSet, Scan
from csiloc_ros.settings import Settings

_CHECKED = 20_000  # measurements, by which the anchors are judged


def add_estimating_options(parser: argparse.ArgumentParser, methods: Iterable[str], omit: tuple[str, ...] = ()) -> None:
    parser.epilog = f"Methods: {', '.join(methods)}."
    parser.add_argument("site", metavar="S.csiloc", help="made by csiloc build")
    parser.add_argument("logs", nargs="+", metavar="LOG", help="tables, captures, bags or folders, in any order")
    parser.add_argument("-o", "--output", required=True, metavar="OUT.csv", help="the estimates; .tum for evo")
    add_json_option(parser)
    add_input_options(parser)
    add_parameters(parser, Settings, omit=(*omit, "tags"))
    add_tags_option(parser, "; a log may then be LOG:TAG")


def load(options: argparse.Namespace) -> tuple[Site, dict[str, list[Measurement]], Settings]:
    """With the log of each target."""
    parameters_from(options, Settings)  # a bad one is refused before anything is read
    site, logs = read_site(options.site), _tagged_logs(options) if "tags" in options else targets_from(options)
    log = [each for own in logs.values() for each in own]
    tags = max(({each.tag for each in own if isinstance(each, Range)} for own in logs.values()), key=len)
    if "tags" not in options and len(tags) > 1 and not take_tags_from_tf(options, tags):
        advice = "say where they sit on the robot with --tags, or follow each by itself with --columns target=tag"
        warnings.warn(f"the tags {', '.join(sorted(tags))} are taken for one; {advice}", InputWarning, stacklevel=2)
    heard = {name for each in log if isinstance(each, Scan) for name in each.ids}
    heard |= {each.id for each in log if isinstance(each, CsiPacket | Range | Bearing)}
    if heard and site.ids and heard.isdisjoint(site.ids):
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
    _check_anchors(site, max(logs.values(), key=len), settings := parameters_from(options, Settings))
    return site, logs, settings


def _check_anchors(site: Site, log: Sequence[Measurement], settings: Settings) -> None:
    ranges = (each for each in log[:_CHECKED] if isinstance(each, Range))
    sets = [each for each in observations(ranges, settings) if isinstance(each, RangeSet)]
    if site.ranging and (pairs := exchanged(site.ranging.anchors, sets, settings.receiver_height)):
        names = ", or to ".join(map(" and ".join, pairs))
        warnings.warn(
            f"the ranges to {names} do not fit their places; are the two exchanged?", InputWarning, stacklevel=2
        )


def save_rooms(
    options: argparse.Namespace, site: Site, logs: Mapping[str, list[Measurement]], settings: Settings, tracks: bool
) -> bool:
    """Whether rooms are all that the site knows."""
    if site.survey.parts or site.anchors or not (scans := site.survey.labelled_scans):
        return False
    guesses, whose = _together({name: RoomsByScan(scans, tracks).guesses(log, settings) for name, log in logs.items()})
    if not guesses:
        raise CsilocError(f"{options.site} knows rooms by their scans, and {', '.join(options.logs)} has none")
    columns = dict(zip(("t", "room", "room_probability"), zip(*guesses, strict=True), strict=True))
    write_table(options.output, columns | whose)
    report(options, {"estimates": len(guesses)}, f"Wrote {len(guesses)} rooms to {options.output}")
    return True


def _together(results: Mapping[str, Iterable[Any]]) -> tuple[list[Any], dict[str, Any]]:
    """The rows of all targets in time order, and the column that says whose each is."""
    rows = sorted(((row, name) for name, own in results.items() for row in own), key=lambda each: each[0].t)
    return [row for row, _ in rows], {} if "" in results else {"target": [name for _, name in rows]}


def _tagged_logs(options: argparse.Namespace) -> dict[str, list[Measurement]]:
    """LOG:TAG names the tag of a log that has no column for it."""
    tagged = [given for given in options.logs if ":" in given and not Path(given).exists()]
    plain = [given for given in options.logs if given not in tagged]
    logs = targets_from(options, plain) if plain else {"": []}
    for path, _, tag in (given.rpartition(":") for given in tagged):
        own = only_target(path, targets_from(options, [path]))
        only_target(", ".join(plain), logs).extend(
            replace(each, tag=tag) if isinstance(each, Range) else each for each in own
        )
    return {name: in_time_order(log) for name, log in logs.items()}


def save(options: argparse.Namespace, site: Site, results: Mapping[str, Sequence[Estimate]]) -> None:
    """The estimates of each target."""
    estimates, more = _together(results)
    if not estimates:
        raise CsilocError(
            f"nothing in {', '.join(options.logs)} tells this method a position at {options.site}; "
            "check that the log has the kind of measurement, and the ids, that the site was built from"
        )
    if lost := [name for name, own in results.items() if not own]:
        warnings.warn(f"nothing tells a position of {listed(lost, 10)}", InputWarning, stacklevel=2)
    if site.survey.labelled_places:
        _, more["room"], more["room_probability"] = zip(
            *map(RoomsByPlace(site.survey.labelled_places).guess, estimates), strict=True
        )
    write_estimates(options.output, estimates, site.survey.datum, more)
    whose = f" of {len(results) - len(lost)} targets" * (len(results) > 1)
    figures = {"estimates": len(estimates)} | ({"targets": list(results)} if "target" in more else {})
    report(options, figures, f"Wrote {len(estimates)} estimates{whose} to {options.output}")
