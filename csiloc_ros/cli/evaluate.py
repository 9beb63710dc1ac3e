"""`csiloc evaluate`: error figures and a report for one result."""

from __future__ import annotations

import argparse
import warnings
from collections.abc import Mapping
from functools import partial
from pathlib import Path

import numpy as np

from csiloc_ros.cli.options import add_json_option, report
from csiloc_ros.errors import CsilocError, FileError, InputWarning
from csiloc_ros.evaluation.errors import SETTLING_TIME, Errors, aligned, evaluate, fix_errors, pooled, track_errors
from csiloc_ros.evaluation.picture import write_picture
from csiloc_ros.evaluation.ranking import table_text, write_ranking
from csiloc_ros.evaluation.report import write_plots, write_report
from csiloc_ros.formats.plans.map_yaml import read_map
from csiloc_ros.formats.site_file import read_site
from csiloc_ros.formats.tables.estimates import datum_of_estimates, estimates_by_target, is_tum, truth_by_target
from csiloc_ros.formats.tables.naming import listed
from csiloc_ros.formats.tables.targets import only_target
from csiloc_ros.maps.site import Site
from csiloc_ros.maps.trajectory import Trajectory
from csiloc_ros.measurements import Estimate


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("estimates", type=Path, metavar="OUT.csv", help="t,x,y, as `track` writes it, or TUM")
    parser.add_argument("truth", type=Path, metavar="TRUTH.csv", help="t,x,y, and floor if there are any; or TUM")
    parser.add_argument(
        "--also", type=Path, nargs=2, action="append", default=[], metavar=("OUT", "TRUTH"), help="another run to pool"
    )
    parser.add_argument("--align", action="store_true", help="first turn and shift each run onto its truth")
    parser.add_argument("--site", type=Path, metavar="S", help="site file or map YAML to draw the paths on")
    parser.add_argument("--as", dest="kind", choices=("track", "fixes"), help="how to judge (default: by the stamps)")
    parser.add_argument(
        "--settle",
        type=float,
        default=SETTLING_TIME,
        metavar="SECONDS",
        help="a track is judged from this long after its first estimate (default: %(default)g)",
    )
    add_report_options(parser)


def run(options: argparse.Namespace) -> None:
    if not options.settle >= 0:
        raise CsilocError(f"--settle must be 0 or more seconds, not {options.settle}")
    pairs = [(options.estimates, options.truth), *options.also]
    names = [path.name for path, _ in pairs]
    names = names if len(set(names)) == len(names) else [f"{n}: {path}" for n, (path, _) in enumerate(pairs, 1)]
    runs = {
        " ".join(filter(None, (name * (len(pairs) > 1 or not target), target))): run
        for name, pair in zip(names, pairs, strict=True)
        for target, run in _judged(options, *pair).items()
    }
    results = {f"{name} ({errors.kind})": errors for name, (errors, _) in runs.items()}
    truths = dict(zip(results, (truth for _, truth in runs.values()), strict=True))
    whole = pooled(list(results.values()))
    figures: dict[str, object] = {"kind": whole.kind, **whole.figures()}
    if len(runs) > 1:
        figures["runs"] = {name: {"kind": errors.kind, **errors.figures()} for name, (errors, _) in runs.items()}
        results["all"] = whole
    write_chosen_reports(options, results, truths, _read_backdrop(options.site))
    report(options, figures, table_text(results))


def _judged(options: argparse.Namespace, path: Path, truth_path: Path) -> dict[str, tuple[Errors, Trajectory]]:
    """Each target against its own truth."""
    results, truths = estimates_by_target(path), truth_by_target(truth_path, datum_of_estimates(path))
    if "" in results or "" in truths:
        results, truths = {"": only_target(path, results)}, {"": only_target(truth_path, truths)}
    if results.keys().isdisjoint(truths):
        raise FileError(path, f"has none of the targets of {truth_path}: {listed(list(truths), 10)}")
    for lacking, names in ((truth_path, results.keys() - truths), (path, truths.keys() - results)):
        if names:
            warnings.warn(f"{lacking}: has nothing of {listed(sorted(names), 10)}, so not judged", InputWarning, 2)
    runs, kind = {}, options.kind or ("fixes" if is_tum(path) else None)  # as evo judges that form
    for name in filter(truths.__contains__, results):
        try:
            judge = partial(_errors, kind, options.settle, truths[name])
            errors = judge(results[name])
            runs[name] = judge(aligned(results[name], errors)) if options.align else errors, truths[name]
        except CsilocError as error:
            whose = f"{name} " * bool(name)
            raise FileError(path, f"{whose}cannot be judged against {truth_path}: {error}") from error
    return runs


def _errors(kind: str | None, settle: float, truth: Trajectory, estimates: list[Estimate]) -> Errors:
    if kind == "fixes":
        return fix_errors(estimates, truth)
    if kind == "track":
        return track_errors(estimates, truth, start=estimates[0].t + settle)
    return evaluate(estimates, truth, settle)


def add_report_options(parser: argparse.ArgumentParser) -> None:
    forms = "write a report; R.csv is its table, R.svg its plots and R.png its floor plan; may be repeated"
    parser.add_argument("-o", "--report", type=_report_path, action="append", default=[], metavar="R.html", help=forms)
    parser.add_argument("--note", default="", metavar="TEXT", help='shown on the report, such as "Simulated data"')
    parser.add_argument("--floor", type=int, help="whose plan is shown (default: that of most of the truth)")
    add_json_option(parser)


def write_chosen_reports(
    options: argparse.Namespace,
    results: Mapping[str, Errors],
    truths: Mapping[str, Trajectory],
    site: Site,
    skipped: Mapping[str, str] | None = None,
) -> None:
    """A picture shows the first of `results`."""
    name, truth = next(iter(truths.items()))
    floors = truth.floor if truth.floor is not None else site.floors
    site = site.on_floor(int(np.median(floors).round()) if options.floor is None else options.floor)
    for path in options.report:
        if (suffix := path.suffix.lower()) == ".png":
            write_picture(path, site, results[name], truth, options.note)
        elif suffix == ".csv":
            write_ranking(path, results)
        elif suffix == ".svg":
            write_plots(path, results, truths, site, options.note)
        else:
            title = f"Localization against {options.truth.name}"
            write_report(path, results, truths, site, title=title, note=options.note, skipped=skipped)


def _report_path(text: str) -> Path:
    if Path(text).suffix.lower() not in (".html", ".htm", ".png", ".csv", ".svg", ""):
        raise argparse.ArgumentTypeError(f"{text} must end in .html, .csv, .svg or .png")
    return Path(text)


def _read_backdrop(path: Path | None) -> Site:
    if path is None:
        return Site()
    return Site(grid=read_map(path)) if path.suffix.lower() in (".yaml", ".yml") else read_site(path)
