"""Simulated: the claims of the three RSSI fingerprint papers, each in its own kind of building.

    python -m bench.papers.rssi

The radio is the package's simulator: walls, shadowing, fading and lost packets. The papers' sizes, numbers of access
points, scan rates and survey spacings are kept where they give them; the floor plans are ours.
With CSILOC_DATA set, a real corridor is also run at the Bluetooth paper's scan rate.
"""

from __future__ import annotations

import os
import time
from dataclasses import replace

import numpy as np

from bench.papers.common import errors_of, follow, settings_for
from bench.sites import runs_of, unfitted
from bench.tables import print_table
from csiloc_ros.locators import make_locator
from csiloc_ros.maps.anchors import Anchors
from csiloc_ros.maps.site import Site
from csiloc_ros.maps.trajectory import Trajectory
from csiloc_ros.measurements import Scan
from csiloc_ros.simulation import motion
from csiloc_ros.simulation.building import Building
from csiloc_ros.simulation.world import World
from csiloc_ros.trackers import make_tracker

SEEDS = range(5)
WALL_LOSS = 5.0  # dB
Scene = tuple[Site, list[list[Scan]], Trajectory]


def box(low: tuple[float, float], high: tuple[float, float]) -> list:
    corners = [low, (high[0], low[1]), high, (low[0], high[1])]
    return [(corners[i - 1], corners[i]) for i in range(4)]


def rooms(length: float, front: float, back: float) -> list:
    """A row of rooms 5 m wide between two values of y, each with a door at the front."""
    starts = np.arange(0.0, length, 5.0)
    return [wall for x in starts for wall in (((x, front), (x + 3.5, front)), ((x + 5, front), (x + 5, back)))]


def scene(walls: list, access_points: list, path: Trajectory, spacing: float, seed: int, deafness: float = 0) -> Scene:
    ids = np.array([f"ap{number}" for number in range(len(access_points))])
    anchors = Anchors(ids, np.c_[access_points, np.full(len(ids), 2.5)])
    world = World(Building(np.array(walls, dtype=float), np.full(len(walls), WALL_LOSS)), anchors, seed=seed)
    scans = {scan.t: scan for scan in world.radio.scans(path, np.random.default_rng(seed))}
    epochs = [[replace(scans[t], rssi=scans[t].rssi - deafness)] if t in scans else [] for t in path.t]
    return Site(world.survey(spacing, repeats=10), world.grid), epochs, path


def likelihoods() -> None:
    """Beder and Klepal: a 60 m office, nine access points, fewer heard at its ends, and a deafer device."""
    walls = box((0, 0), (60, 14)) + rooms(60, 5.5, 0) + rooms(60, 8.5, 14)
    access_points = [(x, (3, 11)[i % 2]) for i, x in enumerate(np.linspace(8.2, 52.2, 9))]
    path = motion.every(1.0, motion.follow([(1, 7), (59, 7)], speed=1.0))
    scenes = [scene(walls, access_points, path, 2.0, seed, deafness=6.0) for seed in SEEDS]

    def row(method: str) -> list[object]:
        fixes = np.concatenate([errors_of(method, *each) for each in scenes])
        tracked = np.concatenate([errors_of(f"particle+{method}", *each) for each in scenes])
        chosen, true = np.concatenate([heard_at_fixes(method, *each) for each in scenes]).T
        return [f"`{method}`", np.nanmean(fixes), np.nanmean(tracked), f"{chosen.mean():.1f} ({true.mean():.1f})"]

    header = ["Mean error, m", "Fixes", "Particle filter", "Transmitters at the fix (at the truth)"]
    print_table(header, map(row, ("gaussian", "offset", "gibbs")))


def heard_at_fixes(method: str, site: Site, epochs: list[list[Scan]], truth: Trajectory) -> np.ndarray:
    survey, locator = site.survey.rssi, make_locator(site, settings_for(method))

    def heard(xy: np.ndarray) -> int:
        distance = np.linalg.norm(survey.xy - xy, axis=1)
        return len(set(survey.id[(survey.xy == survey.xy[distance.argmin()]).all(axis=1)]))

    pairs = ((locator.locate(scan), xy) for scans, xy in zip(epochs, truth.xy, strict=True) for scan in scans)
    return np.array([(heard(fix.xy), heard(xy)) for fix, xy in pairs if fix])


def kalman_filters() -> None:
    """Chen et al.: up and down a corridor with 13 access points, a scan every 9 s."""
    walls, access_points = box((0, 0), (120, 3)), [(x, 0.5) for x in np.linspace(2, 118, 13)]
    path = motion.every(9.0, motion.follow([(2, 1.5), (118, 1.5)] * 2, speed=1.0))
    scenes = [scene(walls, access_points, path, 3.0, seed) for seed in range(20)]

    kinds = {"Simulated": scenes}
    if os.environ.get("CSILOC_DATA"):
        site, runs = unfitted("robot-corridor"), runs_of("robot-corridor")
        thinned = [(run.radio[first::9], run.truth) for run in runs for first in range(9)]
        kinds["robot-corridor, every ninth scan"] = [(site, *at_scans(*each)) for each in thinned]

    def row(method: str, reported: str) -> list[object]:
        errors = (np.concatenate([errors_of(method, *each) for each in kind]) for kind in kinds.values())
        return [f"`{method}`", reported, *(f"{np.nanmean(e):.2f} / {np.nanpercentile(e, 95):.2f}" for e in errors)]

    rows = map(row, ("bsl", "pkf", "ckf"), ("5.0 / 12.7", "4.9 / 12.9", "4.1 / 8.5"))
    print_table(["Mean / 95%, m", "Reported", *kinds], rows)


def at_scans(scans: list, truth: Trajectory) -> tuple[list[list[Scan]], Trajectory]:
    t = np.array([scan.t for scan in scans])
    return [[scan] for scan in scans], Trajectory(t, truth.at(t))


def particle_filters() -> None:
    """LIAISON: a 35 m square with an access point at each corner, a walk round its corridor, 3.33 scans a second."""
    walls = box((0, 0), (35, 35)) + rooms(35, 6, 0) + rooms(35, 29, 35) + box((2, 8), (33, 27))
    path = motion.every(0.3, motion.follow([(1, 7), (34, 7), (34, 28), (1, 28), (1, 7)], speed=1.0))
    scenes = [scene(walls, [(1, 1), (34, 1), (34, 34), (1, 34)], path, 2.0, seed) for seed in SEEDS]

    def row(method: str, reported: str) -> list[object]:
        trackers = [make_tracker(site, settings_for(method, rssi_window=0.0)) for site, _, _ in scenes]
        start = time.process_time()
        errors = np.concatenate([follow(tracker, *each[1:]) for tracker, each in zip(trackers, scenes, strict=True)])
        cost = 1e3 * (time.process_time() - start) / len(errors)
        return [f"`{method}`", reported, " / ".join(f"{each:.2f}" for each in np.nanpercentile(errors, (67, 95))), cost]

    rows = map(row, ("knn", "particle", "voronoi"), ("3 ms", "as `voronoi`; 10 ms", "1.92 / 3.31; 3 ms"))
    print_table(["Error at 67% / 95%, m", "Reported", "Simulated", "CPU per scan, ms"], rows)


if __name__ == "__main__":
    likelihoods()
    kalman_filters()
    particle_filters()
