"""`csiloc simulate`: write a simulated site."""

from __future__ import annotations

import argparse
from pathlib import Path

from csiloc_ros.cli.options import add_parameters, parameters_from
from csiloc_ros.settings import Settings
from csiloc_ros.simulation.office import write_site_folder


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--output", required=True, type=Path, metavar="DIR", help="folder to write")
    add_parameters(parser, Settings, omit=tuple(each.name for each in Settings.declared() if each.name != "seed"))


def run(options: argparse.Namespace) -> None:
    write_site_folder(options.output, parameters_from(options, Settings).seed)
    print(f"Wrote a simulated office to {options.output}: survey, floor plan, anchors, and three runs.")
