"""`csiloc play`: publish a recording as if it were happening now."""

from __future__ import annotations

import argparse
from dataclasses import replace

from csiloc_ros.cli.inputs import add_chip_option
from csiloc_ros.cli.options import add_parameters, parameters_from
from csiloc_ros.cli.up import add_namespace_option, namespace_arguments
from csiloc_ros.formats.bags import BagOptions
from csiloc_ros.nodes.running.processes import require_ros
from csiloc_ros.nodes.support.ingesting.sources import Recording
from csiloc_ros.nodes.support.parameters import ReplayParameters
from csiloc_ros.nodes.support.stopping import stop_on_signals


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("logs", nargs="+", metavar="LOG", help="tables, captures, bags or folders, in any order")
    add_namespace_option(parser)
    add_parameters(parser, ReplayParameters)
    add_chip_option(parser)
    add_parameters(parser, BagOptions, omit=("namespace", "poses", "map_frame", "base_frame"))


def run(options: argparse.Namespace) -> None:
    require_ros()
    from csiloc_ros.nodes.running.player import play

    bag = replace(parameters_from(options, BagOptions), namespace="")  # that option names the one to play into
    recording = Recording(options.logs, parameters_from(options, ReplayParameters), bag, options.chip)
    with stop_on_signals() as stop:
        play(recording, namespace_arguments(options), stop)
