"""csiloc build"""

from __future__ import annotations

import argparse
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from csiloc_ros.cli.inputs import add_input_options, add_tags_option
from csiloc_ros.cli.options import add_json_option, add_parameters, parameters_from, report
from csiloc_ros.errors import CsilocError
from csiloc_ros.evaluation.drives_report import drive_figures, drive_lines
from csiloc_ros.evaluation.expectation import expectation_lines, expected_figures
from csiloc_ros.evaluation.site_report import write_site_report
from csiloc_ros.formats.bags import BagOptions
from csiloc_ros.formats.drives import drives_in, is_drive, read_drive
from csiloc_ros.formats.files import PathLike
from csiloc_ros.formats.plans.map_yaml import read_map
from csiloc_ros.formats.recognition import FileKind as Kind
from csiloc_ros.formats.recognition import kind_of
from csiloc_ros.formats.site_file import read_site, write_site
from csiloc_ros.formats.surveys import read_survey
from csiloc_ros.formats.tables.anchors import read_anchors
from csiloc_ros.mapping.drives.building import build_site
from csiloc_ros.mapping.fitting import extended, fit_site, with_plans
from csiloc_ros.maps.plans.occupancy import OccupancyGrid
from csiloc_ros.maps.site import REMEMBERED, FloorPlan, Site
from csiloc_ros.settings import Settings


def configure(parser: argparse.ArgumentParser) -> None:
    meaning = "drives (folders, bags or phones' logs), surveys (tables, .npz, folders or bags with places), and a site"
    parser.add_argument("surveys", nargs="*", metavar="INPUT", help=f"{meaning} to extend")
    parser.add_argument(
        "--map",
        metavar="M.yaml[:FLOOR]",
        action="append",
        default=[],
        help="floor plan, as map_server reads it; one for each floor",
    )
    parser.add_argument("--anchors", metavar="A.csv", help="radios at known places: id,x,y,z")
    parser.add_argument("-o", "--output", required=True, metavar="S.csiloc", help="the site file to write")
    parser.add_argument("--report", metavar="R.html", help="also map the paths, and the error to expect")
    add_json_option(parser)
    add_input_options(parser, poses=True)
    add_parameters(parser, Settings, omit=tuple(e.name for e in Settings.declared() if e.name not in REMEMBERED))
    add_tags_option(parser)


def run(options: argparse.Namespace) -> None:
    bag, paths = parameters_from(options, BagOptions), [each for given in options.surveys for each in drives_in(given)]
    sites = [each for each in paths if kind_of(each) is Kind.SITE]
    drives = [each for each in paths if each not in sites and is_drive(each, bag)]
    if len(sites) > 1:
        raise CsilocError(f"only one site can be extended, not {' and '.join(map(str, sites))}")
    old = read_site(sites[0]) if sites else None
    told = {name: getattr(options, name) for name in (*REMEMBERED, "tags") if name in options}
    settings = replace(old.settings if old else Settings(), **told)
    site = _given(options, old, settings, [each for each in paths if each not in sites + drives], bool(drives))
    found = None
    if drives:
        logs, datum = [], site.survey.datum
        for path in _progress_bar(drives, "reading"):
            logs.append(read_drive(path, bag, options.chip, datum))
            datum = datum or logs[-1].datum
        site, found = build_site(logs, site, settings=settings, progress=_progress_bar)
    write_site(options.output, site)
    if options.report:
        write_site_report(options.report, site, found)
    written = " and ".join(filter(None, (options.output, options.report)))
    lines = [*(drive_lines(found) if found else ()), *expectation_lines(site), f"Wrote {written}"]
    report(options, expected_figures(site) | ({"drives": drive_figures(found)} if found else {}), "\n".join(lines))


def _given(
    options: argparse.Namespace, old: Site | None, settings: Settings, surveys: list[PathLike], has_drives: bool
) -> Site:
    """All that has its places already."""
    grid, plans = _plans(options.map)
    anchors = read_anchors(options.anchors) if options.anchors else None
    survey = read_survey(surveys, parameters_from(options, BagOptions), options.chip, old.survey.datum if old else None)
    if old:
        settings = old.settings if has_drives and not survey.parts else settings  # they then describe the drives
        return with_plans(extended(old, survey, grid, anchors, settings, _progress_bar), plans)
    if has_drives and not survey.parts and anchors is None:
        return Site(grid=grid, plans=tuple(plans))
    return fit_site(survey, grid, anchors, plans=plans, settings=settings, progress=_progress_bar)


def _plans(given: list[str]) -> tuple[OccupancyGrid | None, list[FloorPlan]]:
    named = [re.fullmatch(r"(.+):(-?\d+)", each) for each in given]
    if len(given) == 1 and not named[0]:
        return read_map(given[0]), []
    if len({int(each[2]) for each in named if each}) < len(given):
        raise CsilocError("each of several maps needs a floor of its own, as in --map second.yaml:2")
    return None, [FloorPlan(int(each[2]), read_map(each[1])) for each in named if each]


def _progress_bar(steps: Sequence[Any], label: str) -> Iterable[Any]:
    """On a terminal only, and only where tqdm is installed."""
    try:
        from tqdm import tqdm
    except ImportError:
        return steps
    return tqdm(steps, label, disable=None, leave=False, bar_format="{l_bar}{bar}| {elapsed}<{remaining}")
