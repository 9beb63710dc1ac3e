"""csiloc build"""

from __future__ import annotations

import argparse

import numpy as np

from csiloc_ros.cli.options import add_json_option, report
from csiloc_ros.formats.anchors import read_anchors
from csiloc_ros.formats.map_yaml import read_map
from csiloc_ros.formats.site_file import write_site
from csiloc_ros.formats.surveys import read_survey
from csiloc_ros.positioning.fitting import fit_site


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("surveys", nargs="*", metavar="SURVEY", help="measurements with the places they were taken at")
    parser.add_argument("--map", metavar="M.yaml", help="floor plan, as map_server reads it")
    parser.add_argument("--anchors", metavar="A.csv", help="radios at known places: id,x,y,z")
    parser.add_argument("-o", "--output", required=True, metavar="S.csiloc", help="the site file to write")
    add_json_option(parser)


def run(options: argparse.Namespace) -> None:
    grid = read_map(options.map) if options.map else None
    anchors = read_anchors(options.anchors) if options.anchors else None
    site = fit_site(read_survey(options.surveys), grid, anchors)
    write_site(options.output, site)
    figures = {} if site.rssi is None else {"mean_m": float(np.mean(site.rssi.calibration.trials.error))}
    report(options, figures, f"Wrote {options.output} {figures}")
