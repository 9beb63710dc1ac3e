"""The laser: its accuracy with and without radios, and its cost.

CSILOC_DATA=FOLDER python -m bench.laser
"""

from __future__ import annotations

import resource
import time

import numpy as np

import csiloc_ros as csiloc
from bench import faults
from bench.scoring import score
from bench.sites import on_all_cores
from bench.tables import print_table
from csiloc_ros.simulation.office import DRIVE, office

_CASES = {"all": faults.none, "no radio": faults.no_radio, "no odometry": faults.no_motion, "no laser": faults.no_laser}


def accuracy(name: str) -> list[list[str]]:
    scores = {case: score(name, fault) for case, fault in _CASES.items()}
    return [[name, case, f"{s.mean:#.3g}", f"{s.inside:.0%}", f"{s.misled:.1%}"] for case, s in scores.items()]


def cost() -> list[float]:
    """The simulated office, in a corner of 100 x 100 m of free floor with pillars, in cells of 5 cm, with no radio."""
    world, cells = office(), np.zeros((2000, 2000), np.int8)
    plan = world.building.floor_plan(0.05)
    cells[::97, ::89], cells[: plan.cells.shape[0], : plan.cells.shape[1]] = 100, plan.cells
    site, seconds = csiloc.fit_site(grid=csiloc.OccupancyGrid(cells, 0.05, plan.origin)), []
    tracker, run = csiloc.make_tracker(site), world.sense(world.drive(DRIVE), "laser")
    for each in run.measurements("odom", "laser"):
        start = time.perf_counter()
        tracker.update(each)
        seconds += [time.perf_counter() - start] * isinstance(each, csiloc.LaserScan)
    error = np.linalg.norm(tracker.estimate(run.truth.t[-1]).xy - run.truth.xy[-1])
    milliseconds = 1e3 * np.quantile(seconds, (0.5, 1))
    return [*milliseconds.tolist(), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3, float(error)]


if __name__ == "__main__":
    print_table(["A scan, median (ms)", "Slowest (ms)", "Memory (MB)", "Last error (m)"], on_all_cores(cost, [()]))
    rows = [row for own in on_all_cores(accuracy, [("laser-lab",), ("laser-flat",)]) for row in own]
    print_table(["Site", "Input", "Mean (m)", "In the ellipse", "Misled"], rows)
