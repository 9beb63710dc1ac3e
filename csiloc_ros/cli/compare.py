"""`csiloc compare`: every method that applies, ranked on one recording."""

from __future__ import annotations

import argparse
import importlib
import inspect
import runpy
import sys
from pathlib import Path
from typing import Any

from csiloc_ros.cli.evaluate import add_report_options, write_chosen_reports
from csiloc_ros.cli.inputs import add_input_options, logs_from, take_tags_from_tf
from csiloc_ros.cli.options import add_parameters, parameters_from, report
from csiloc_ros.errors import CsilocError
from csiloc_ros.evaluation.comparison import compare
from csiloc_ros.evaluation.ranking import table_text
from csiloc_ros.formats.files import note_input
from csiloc_ros.formats.site_file import read_site
from csiloc_ros.formats.tables.estimates import read_estimates, read_truth
from csiloc_ros.measurements import Range
from csiloc_ros.settings import Settings

_COMMANDS = ("locate", "track")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("site", type=Path, metavar="S.csiloc", help="what `build` wrote")
    parser.add_argument("logs", type=Path, nargs="+", metavar="LOG", help="the logs of one run")
    parser.add_argument("--truth", type=Path, required=True, metavar="T.csv", help="where the run really went")
    parser.add_argument("--only", choices=_COMMANDS, help="just the static methods, or just the trackers")
    parser.add_argument(
        "--with",
        dest="others",
        action="append",
        default=[],
        metavar="OWN",
        help="also rank these estimates, or run this class of yours: FILE.py:Class or module:Class; may be repeated",
    )
    add_report_options(parser)
    add_input_options(parser)
    add_parameters(parser, Settings, omit=("method",))


def run(options: argparse.Namespace) -> None:
    site, measurements = read_site(options.site), logs_from(options)
    if "tags" not in options and len(tags := {each.tag for each in measurements if isinstance(each, Range)}) > 1:
        take_tags_from_tf(options, tags)
    settings, commands = parameters_from(options, Settings), (options.only,) if options.only else _COMMANDS
    truth = read_truth(options.truth, site.survey.datum)
    others = {each: _own_method(each) for each in options.others}
    outcome = compare(site, measurements, truth, settings, commands, _show_progress, others)
    _show_progress("")
    reasons = "".join(f"\nPassed over {name}: {reason}" for name, reason in outcome.skipped.items())
    if not outcome.results:
        raise CsilocError(f"no method could be judged against {options.truth}{reasons}")
    write_chosen_reports(options, outcome.results, dict.fromkeys(outcome.results, truth), site, outcome.skipped)
    ranking = [{"name": name, "kind": errors.kind, **errors.figures()} for name, errors in outcome.results.items()]
    report(options, {"ranking": ranking, "skipped": outcome.skipped}, table_text(outcome.results) + reasons)


def _own_method(given: str) -> Any:
    source, _, name = given.rpartition(":")
    if Path(given).exists() or not (source and name.isidentifier()):
        return sorted(read_estimates(given), key=lambda each: each.t)
    note_input(source)
    sys.path.append(str(Path(source).parent))  # for its neighbours, as if Python had been started there
    try:
        found = runpy.run_path(source) if source.endswith(".py") else vars(importlib.import_module(source))
    except (ImportError, OSError, SyntaxError) as error:
        raise CsilocError(f"--with {given}: cannot be loaded ({error})") from error
    try:
        inspect.signature(found[name]).bind(None, None)
    except (KeyError, TypeError, ValueError) as error:
        raise CsilocError(f"--with {given}: {source} needs a class that is made by {name}(site, settings)") from error
    return found[name]


def _show_progress(name: str) -> None:
    if sys.stderr.isatty():
        print(f"{name:40}", end="\r", file=sys.stderr, flush=True)
