"""The default method on the real recordings, as they are and with faults added.

    CSILOC_DATA=FOLDER python -m bench.accuracy [--seeds N] [SITE...]

A moving run is judged once a second by its newest estimate, from 5 s after its first radio measurement, and the runs
of a site are pooled. Separate scans are judged one by one, and each standing capture counts the same.
"""

from __future__ import annotations

import argparse
from dataclasses import dataclass
from functools import cache

import numpy as np

import csiloc_ros as csiloc
from bench import faults
from bench.sites import Run, fitted, runs_of
from bench.tables import print_table
from csiloc_ros.evaluation.errors import SETTLING_TIME, Errors, fix_errors, track_errors

CASES: list[tuple[str, str, faults.Fault]] = [
    ("robot-corridor", "as recorded", faults.none),
    ("robot-corridor", "without odometry", faults.no_motion),
    ("robot-corridor", "receiver 8 dB deafer", faults.deafer),
    ("robot-corridor", "a third of the radios gone", faults.third_gone),
    ("robot-corridor", "a fifth of the radios moved", faults.fifth_moved),
    ("ble-hall", "as recorded", faults.none),
    ("ble-hall", "anchors only, no survey", faults.no_survey),
    ("mall", "as recorded", faults.none),
    ("mall", "without IMU", faults.no_motion),
    ("campus", "as recorded", faults.none),
    ("ftm-office", "as recorded", faults.none),
    ("ftm-office", "without floor plan", faults.no_plan),
    ("ftm-office", "receiver 5 m off", faults.receiver_off),
    ("csi-route", "as recorded", faults.none),
    ("csi-route", "on arcs left out of the survey", faults.off_route),
    ("csi-corridor", "as recorded", faults.none),
]


@dataclass(frozen=True)
class Score:
    mean: float
    p95: float
    inside: float
    floor: float | None


def judge(site: csiloc.Site, run: Run, seed: int = 0) -> Errors:
    settings = csiloc.Settings(seed=seed)
    if run.is_static:
        return fix_errors(list(csiloc.locate_all(csiloc.make_locator(site), run.log, settings)), run.truth)
    estimates = list(csiloc.track_all(csiloc.make_tracker(site, settings), run.log))
    return track_errors(estimates, run.truth, run.radio[0].t + SETTLING_TIME)


@cache
def score(name: str, fault: faults.Fault = faults.none, seed: int = 0) -> Score:
    site, runs = fault(fitted(name), runs_of(name), np.random.default_rng(seed))
    results = [judge(site, run, seed) for run in runs]
    weights = np.concatenate([np.full(len(each.t), 1 / len(each.t) if runs[0].is_static else 1) for each in results])
    distance = np.concatenate([each.distance for each in results])
    inside = np.average(np.concatenate([each.inside_95 for each in results]), weights=weights)
    floor = None if results[0].right_floor is None else results[0].right_floor.mean()
    return Score(np.average(distance, weights=weights), np.percentile(distance, 95), inside, floor)


def centre_error(runs: list[Run]) -> float:
    """Of always answering the middle of where the runs went."""
    truth = np.concatenate([run.truth.xy for run in runs])
    return float(np.linalg.norm(truth - truth.mean(axis=0), axis=1).mean())


def seconds_lost(seed: int = 0) -> float:
    """After the robot is carried 30 m, until the estimate is within 3 m for good; the worst of the runs."""
    longest = 0.0
    for run in runs_of("robot-corridor"):
        t = run.truth.t[0] + 200
        errors = judge(fitted("robot-corridor"), faults.carried_off(run, t, 30), seed)
        longest = max(longest, errors.t[(errors.distance > 3) & (errors.t > t)].max() + 1 - t)
    return longest


def row(name: str, case: str, fault: faults.Fault, seeds: int) -> list[str]:
    scores = [score(name, fault, seed) for seed in range(1 if runs_of(name)[0].is_static else seeds)]
    means, inside = [each.mean for each in scores], [each.inside for each in scores]
    floor = "" if scores[0].floor is None else f", floor {scores[0].floor:.1%}"
    p95 = np.mean([each.p95 for each in scores])
    return [
        name,
        case,
        f"{np.mean(means):#.3g}{floor}",
        f"{max(means):#.3g}",
        f"{p95:#.3g}",
        f"{min(inside):.0%} to {max(inside):.0%}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("sites", nargs="*")
    parser.add_argument("--seeds", type=int, default=5)
    options = parser.parse_args()
    cases = [case for case in CASES if case[0] in (options.sites or [case[0]])]
    header = ["Site", "Case", "Mean (m)", "Worst seed (m)", "95th percentile (m)", "In the 95% ellipse"]
    print_table(header, (row(*case, options.seeds) for case in cases))
    if any(case[0] == "robot-corridor" for case in cases):
        print(f"\nCarried 30 m: back within 3 m after at most {max(map(seconds_lost, range(options.seeds))):.0f} s")
    if any(case[0] == "ftm-office" for case in cases):
        means = [score("ftm-office", faults.anchor_off(each)).mean for each in fitted("ftm-office").anchors.ids]
        print(f"\nEach anchor 5 m off in turn: {np.mean(means):.2f} m on average, and at most {max(means):.2f} m")


if __name__ == "__main__":
    main()
