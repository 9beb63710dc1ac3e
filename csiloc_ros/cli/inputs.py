"""Options for the few things that a bag or a capture may not tell about itself."""

from __future__ import annotations

import argparse
from collections.abc import Collection

from csiloc_ros.cli.options import add_parameters, parameters_from
from csiloc_ros.formats.bags import BagOptions
from csiloc_ros.formats.bags.reading import read_tag_mounts
from csiloc_ros.formats.bags.storage import is_bag
from csiloc_ros.formats.captures import CHIPS
from csiloc_ros.formats.folders import files_in
from csiloc_ros.formats.logs import read_logs, read_targets
from csiloc_ros.formats.surveys import read_survey
from csiloc_ros.formats.tables.anchors import tags_setting
from csiloc_ros.maps.survey import Survey
from csiloc_ros.measurements import Measurement


def add_chip_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--chip", choices=CHIPS, default="", help="of a Nexmon capture that does not tell it")


def add_tags_option(parser: argparse.ArgumentParser, more: str = "") -> None:
    meaning = "where a robot's ranging radios sit on it: a table tag,x,y,z, or as `left:0,0.2 right:0,-0.2`"
    parser.add_argument("--tags", type=tags_setting, default=argparse.SUPPRESS, help=meaning + more)


def add_input_options(parser: argparse.ArgumentParser, *, poses: bool = False) -> None:
    add_chip_option(parser)
    add_parameters(parser, BagOptions, omit=() if poses else ("poses", "map_frame", "base_frame"))


def logs_from(options: argparse.Namespace) -> list[Measurement]:
    return read_logs(options.logs, parameters_from(options, BagOptions), options.chip)


def targets_from(options: argparse.Namespace, paths: list[str] | None = None) -> dict[str, list[Measurement]]:
    return read_targets(paths or options.logs, parameters_from(options, BagOptions), options.chip)


def take_tags_from_tf(options: argparse.Namespace, tags: Collection[str]) -> bool:
    """Whether a bag says where they sit on the robot. If so, the options now say it too."""
    bags, chosen = filter(is_bag, files_in(options.logs)), parameters_from(options, BagOptions)
    if found := next(filter(None, (read_tag_mounts(each, chosen, tags) for each in bags)), ""):
        options.tags = found
    return bool(found)


def survey_from(options: argparse.Namespace) -> Survey:
    return read_survey(options.surveys, parameters_from(options, BagOptions), options.chip)
