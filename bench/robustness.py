"""The default on real recordings with an input withheld or a fault added.

CSILOC_DATA=FOLDER python -m bench.robustness [--seeds N] [SITE...]
"""

from __future__ import annotations

import argparse
from statistics import fmean

from bench import faults
from bench.scoring import score, seconds_lost
from bench.sites import on_all_cores, unfitted
from bench.tables import print_table

CASES: list[tuple[str, str, faults.Fault]] = [
    ("robot-corridor", "without odometry", faults.no_motion),
    ("robot-corridor", "receiver 8 dB deafer", faults.deafer),
    ("robot-corridor", "a third of the radios gone", faults.third_gone),
    ("robot-corridor", "a fifth of the radios moved", faults.fifth_moved),
    ("ble-hall", "anchors only, no survey", faults.no_survey),
    ("mall", "without IMU", faults.no_motion),
    ("ftm-office", "without floor plan", faults.no_plan),
    ("ftm-office", "every range 5 m too long", faults.receiver_off),
    ("csi-route", "on arcs left out of the survey", faults.off_route),
]


def row(name: str, case: str, fault: faults.Fault, seeds: int) -> list[str]:
    scores = [score(name, fault, seed) for seed in range(seeds)]
    means, inside = [each.mean for each in scores], fmean(each.inside for each in scores)
    return [name, case, f"{fmean(means):#.3g}", f"{max(means):#.3g}", f"{inside:.0%}"]


def with_anchor_off(name: str, anchor: str) -> float:
    return score(name, faults.anchor_off(anchor)).mean


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("sites", nargs="*")
    parser.add_argument("--seeds", type=int, default=5)
    options = parser.parse_args()
    names = options.sites or [case[0] for case in CASES]
    rows = on_all_cores(row, [(*case, options.seeds) for case in CASES if case[0] in names])
    print_table(["Site", "Case", "Mean (m)", "Worst seed (m)", "In the ellipse"], rows)
    if "robot-corridor" in names:
        longest = max(on_all_cores(seconds_lost, [(seed,) for seed in range(options.seeds)]))
        print(f"\nCarried 30 m: back within 3 m after at most {longest:.0f} s")
    if (name := "ftm-office") in names:
        means = on_all_cores(with_anchor_off, [(name, anchor) for anchor in unfitted(name).anchors.ids])
        print(f"\nEach anchor 5 m off in turn: {fmean(means):.2f} m on average, and at most {max(means):.2f} m")


if __name__ == "__main__":
    main()
