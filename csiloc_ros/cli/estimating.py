"""What `locate` and `track` have in common."""

from __future__ import annotations

import argparse
from collections.abc import Iterable, Sequence

from csiloc_ros.cli.inputs import add_input_options, logs_from
from csiloc_ros.cli.options import add_json_option, add_parameters, report
from csiloc_ros.errors import CsilocError
from csiloc_ros.formats.site_file import read_site
from csiloc_ros.formats.tables.estimates import write_estimates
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
    add_parameters(parser, Settings, omit=omit)


def load(options: argparse.Namespace) -> tuple[Site, list[Measurement]]:
    site, log = read_site(options.site), logs_from(options)
    heard = {name for each in log if isinstance(each, Scan) for name in each.ids}
    heard |= {each.id for each in log if isinstance(each, CsiPacket | Range)}
    if heard and heard.isdisjoint(site.ids):
        raise CsilocError(
            f"no transmitter in {', '.join(options.logs)} (such as {min(heard)}) is known at {options.site} "
            f"(such as {min(site.ids)}); is it the right site, and are the ids written alike?"
        )
    return site, log


def save(options: argparse.Namespace, estimates: Sequence[Estimate]) -> None:
    if not estimates:
        raise CsilocError(
            f"nothing in {', '.join(options.logs)} tells this method a position at {options.site}; "
            "check that the log has the kind of measurement, and the ids, that the site was built from"
        )
    write_estimates(options.output, estimates)
    report(options, {"estimates": len(estimates)}, f"Wrote {len(estimates)} estimates to {options.output}")
