"""The scoreboard: the default on every real site, beside a rival that is tuned on each.

CSILOC_DATA=FOLDER python -m bench.accuracy [--quick] [--starts] [--fault NAME] [--seed N]
    [--save FILE] [--against FILE] [SITE...]
"""

from __future__ import annotations

import argparse
import json
from pathlib import Path
from statistics import fmean, geometric_mean

from bench import faults
from bench.failures import FAILURES
from bench.rivals.tuning import rival_error
from bench.scoring import score
from bench.sites import on_all_cores, runs_of, site_names
from bench.tables import print_table

_FEW_RUNS = 9  # the most of one site that the quick form takes


def figures(name: str, seeds: range, quick: bool, starts: bool, fault: str | None) -> dict[str, float | None]:
    runs = runs_of(name)
    every = -(-len(runs) // _FEW_RUNS) if quick and not runs[0].is_static else 1
    seeds = seeds[:1] if runs[0].is_static else seeds
    scores = [score(name, FAILURES.get(fault, faults.none), seed, every, starts) for seed in seeds]
    return {
        **{key: fmean(getattr(each, key) for each in scores) for key in ("mean", "inside", "misled", "nll")},
        "worst_seed": max(each.mean for each in scores),
        "worst": max(each.worst_run if starts else each.worst for each in scores),
        "floor": scores[0].floor and fmean(each.floor for each in scores),
        "rival": rival_error(name, every=every),
        "runs": len(runs[::every]),
    }


def cells(name: str, now: dict, saved: dict | None) -> list[str]:
    floor = "" if now["floor"] is None else f"; floor {now['floor']:.1%}"
    errors = [f"{now['mean']:#.3g}{floor}", f"{now['worst_seed']:#.3g}", f"{now['rival']:#.3g}"]
    row = [name, *errors, f"{now['mean'] / now['rival']:.2f}", f"{now['inside']:.0%}", f"{now['misled']:.1%}"]
    row += [f"{now['nll']:.2f}", f"{now['worst']:#.3g}"]
    if saved is not None:
        then = saved.get(name)
        if not then or then["runs"] != now["runs"]:
            return [*row, "", ""]
        row += [f"{now['mean'] / then['mean'] - 1:+.1%}", f"{now['nll'] - then['nll']:+.2f}"]
    return row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("sites", nargs="*", help="default: all")
    parser.add_argument("--seeds", type=int, help="default: five")
    parser.add_argument("--seed", type=int, default=0, help="the first")
    parser.add_argument("--starts", action="store_true", help="from a cold start every minute")
    parser.add_argument("--fault", choices=FAILURES, help="put into every run of ours; the rival's stay clean")
    parser.add_argument("--quick", action="store_true", help=f"one seed, and at most {_FEW_RUNS} runs of a site")
    parser.add_argument("--save", type=Path, metavar="FILE", help="keep the figures, as JSON")
    parser.add_argument("--against", type=Path, metavar="FILE", help="show the change from figures that were saved")
    options = parser.parse_args()
    saved = json.loads(options.against.read_text()) if options.against else None
    names, seeds = options.sites or site_names(), options.seeds or (1 if options.quick else 5)
    asked = range(options.seed, options.seed + seeds), options.quick, options.starts, options.fault
    board = dict(zip(names, on_all_cores(figures, [(name, *asked) for name in names]), strict=True))
    if options.save:
        options.save.write_text(json.dumps(board, indent=1))

    header = ["Site", "Mean (m)", "Worst seed (m)", "Rival (m)", "Ratio", "In the ellipse", "Misled", "NLL"]
    header.append("Worst start (m)" if options.starts else "Worst error (m)")
    header += [] if saved is None else ["Change of mean", "Change of NLL"]
    print_table(header, (cells(name, now, saved) for name, now in board.items()))
    ratio = geometric_mean(each["mean"] / each["rival"] for each in board.values())
    print(f"\nGeometric mean of the ratios: {ratio:.3f}. Mean NLL: {fmean(e['nll'] for e in board.values()):.2f}.")


if __name__ == "__main__":
    main()
