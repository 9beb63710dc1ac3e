"""csiloc track"""

from __future__ import annotations

import argparse

from csiloc_ros.cli.estimating import add_estimating_options, save
from csiloc_ros.cli.options import parameters_from
from csiloc_ros.formats.logs import read_logs
from csiloc_ros.formats.site_file import read_site
from csiloc_ros.settings import Settings
from csiloc_ros.tracking.methods import TRACKERS, make_tracker
from csiloc_ros.tracking.tracker import track_all


def configure(parser: argparse.ArgumentParser) -> None:
    add_estimating_options(parser, TRACKERS)


def run(options: argparse.Namespace) -> None:
    tracker = make_tracker(read_site(options.site), parameters_from(options, Settings))
    save(options, list(track_all(tracker, read_logs(options.logs))))
