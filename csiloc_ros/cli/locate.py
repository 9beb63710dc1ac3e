"""csiloc locate"""

from __future__ import annotations

import argparse

from csiloc_ros.cli.estimating import add_estimating_options, load, save, save_rooms
from csiloc_ros.estimation.locating import locate_all
from csiloc_ros.locators import LOCATORS, make_locator


def configure(parser: argparse.ArgumentParser) -> None:
    add_estimating_options(parser, LOCATORS, omit=("locator", "particles", "fix_sigma", "process_noise"))


def run(options: argparse.Namespace) -> None:
    site, logs, settings = load(options)
    if save_rooms(options, site, logs, settings, tracks=False):
        return
    fixes = {name: list(locate_all(make_locator(site, settings), log, settings)) for name, log in logs.items()}
    save(options, site, fixes)
