"""The default on real recordings with an input withheld or a fault added.

CSILOC_DATA=FOLDER python -m bench.robustness [--seeds N] [SITE...]
"""

from __future__ import annotations

import argparse
from itertools import compress
from statistics import fmean

import csiloc_ros as csiloc
from bench import faults
from bench.scoring import score, seconds_lost
from bench.sites import fitted, on_all_cores, runs_of, site_names, unfitted
from bench.tables import print_table

CASES: list[tuple[str, str, faults.Fault]] = [
    ("robot-corridor", "receiver 8 dB deafer", faults.deafer),
    ("robot-corridor", "a third of the radios gone", faults.third_gone),
    ("robot-corridor", "a fifth of the radios moved", faults.fifth_moved),
    ("robot-corridor", "one radio in four caught by each scan", faults.brief),
    ("ble-hall", "anchors only, no survey", faults.no_survey),
    ("ftm-office", "every range 5 m too long", faults.receiver_off),
    ("uwb-trolley", "300 differences a second, derived", faults.differences),
    ("uwb-trolley", "receiver_height 1.5 m too low", faults.wrong_height),
    ("uwb-trolley", "only the four anchors at one corner", faults.one_side),
    ("csi-route", "on arcs left out of the survey", faults.off_route),
]

WITHHELD = {
    "odometry or IMU": faults.no_motion,
    "floor plan": faults.no_plan,
    "BLE": faults.first_kind,
    "Wi-Fi": faults.second_kind,
    "barometer": faults.no_barometer,
}


def inputs_of(name: str) -> list[str]:
    """Those that the site can do without."""
    site, run = fitted(name), runs_of(name)[0]
    kinds = set(map(type, run.log))
    moves, barometer = kinds & {csiloc.Odometry, csiloc.Imu}, csiloc.Pressure in kinds
    has = moves, site.grid or site.plans, site.more_rssi, site.more_rssi, barometer
    return list(compress(WITHHELD, has))


def with_and_without(name: str, withheld: str, seeds: int) -> list[object]:
    both, one = (fmean(score(name, f, seed).mean for seed in range(seeds)) for f in (faults.none, WITHHELD[withheld]))
    return [name, withheld, f"{both:#.3g}", f"{one:#.3g}", "" if both <= one else "worse with it"]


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
    names = options.sites or site_names()
    jobs = [(name, withheld, options.seeds) for name in names for withheld in inputs_of(name)]
    print_table(["Site", "Input", "With it (m)", "Without it (m)", ""], on_all_cores(with_and_without, jobs))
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
