"""csiloc build"""

from __future__ import annotations

import argparse
from collections.abc import Iterable, Sequence
from typing import Any

from csiloc_ros.cli.inputs import add_input_options, survey_from
from csiloc_ros.cli.options import add_json_option, report
from csiloc_ros.evaluation.expectation import expectation_lines, expected_figures
from csiloc_ros.evaluation.site_report import write_site_report
from csiloc_ros.formats.plans.map_yaml import read_map
from csiloc_ros.formats.site_file import write_site
from csiloc_ros.formats.tables.anchors import read_anchors
from csiloc_ros.mapping.fitting import fit_site


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "surveys", nargs="*", metavar="SURVEY", help="tables, .npz or bags that say where each was measured"
    )
    parser.add_argument("--map", metavar="M.yaml", help="floor plan, as map_server reads it")
    parser.add_argument("--anchors", metavar="A.csv", help="radios at known places: id,x,y,z")
    parser.add_argument("-o", "--output", required=True, metavar="S.csiloc", help="the site file to write")
    parser.add_argument("--report", metavar="R.html", help="also map the expected error and where to survey more")
    add_json_option(parser)
    add_input_options(parser, poses=True)


def run(options: argparse.Namespace) -> None:
    grid = read_map(options.map) if options.map else None
    anchors = read_anchors(options.anchors) if options.anchors else None
    site = fit_site(survey_from(options), grid, anchors, progress=_progress_bar)
    write_site(options.output, site)
    if options.report:
        write_site_report(options.report, site)
    written = " and ".join(filter(None, (options.output, options.report)))
    report(options, expected_figures(site), "\n".join([*expectation_lines(site), f"Wrote {written}"]))


def _progress_bar(steps: Sequence[Any], label: str) -> Iterable[Any]:
    """On a terminal only, and only where tqdm is installed."""
    try:
        from tqdm import tqdm
    except ImportError:
        return steps
    return tqdm(steps, label, disable=None, leave=False, bar_format="{l_bar}{bar}| {elapsed}<{remaining}")
