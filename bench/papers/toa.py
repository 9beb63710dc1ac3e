"""Simulated: the LIAISON project's round-trip ranging in a 50 m square, and its outline of UWB.

    python -m bench.papers.toa

Motion, the three nearest of four access points and the range error N(1.12 m, 0.84 m) are the paper's. It does not say
whether its simulation kept the 1.12 m, so both are shown; nor what a walker does at the edge, so here they turn back.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from bench.papers.common import errors_of, square_site
from bench.tables import print_table
from csiloc_ros.maps.trajectory import Trajectory
from csiloc_ros.measurements import Range

REPORTED = {"ils": "1.2 / 1.8", "toa-kalman": "0.9 / 1.4", "ekf": "-"}
SIDE, ROUTES, STEPS = 50.0, 100, 60
BIAS, SIGMA = 1.12, 0.84
UWB_SIGMA, UWB_DETOUR = 0.1, 1.0  # m; the detour of a blocked path is exponential


def routes() -> Iterator[tuple[Trajectory, np.ndarray, np.random.Generator]]:
    """Each with its true distances to the corners, and the generator for its noise."""
    for seed in range(ROUTES):
        rng = np.random.default_rng(seed)
        turns = rng.random(STEPS) < 0.1
        heading = rng.uniform(-np.pi, np.pi) + np.cumsum(turns * np.radians(rng.uniform(-30, 30, STEPS)))
        speed = rng.normal(1.0, np.sqrt(0.2), STEPS + 1)[np.cumsum(turns)]
        xy = rng.uniform(0, SIDE, 2) + np.cumsum(speed[:, None] * np.c_[np.cos(heading), np.sin(heading)], axis=0)
        truth = Trajectory(np.arange(STEPS, dtype=float), SIDE - abs(xy % (2 * SIDE) - SIDE))
        yield truth, square_site(SIDE).anchors.distances(truth.xy, 0.0, np.arange(4)), rng


def round_trip(method: str, bias: float) -> str:
    errors = []
    for truth, distance, rng in routes():
        measured, nearest = distance + rng.normal(bias, SIGMA, distance.shape), distance.argsort(axis=1)[:, :3]
        epochs = [[Range(t, str(i), measured[k, i]) for i in nearest[k]] for k, t in enumerate(truth.t)]
        errors.extend(errors_of(method, square_site(SIDE), epochs, truth, range_sigma=SIGMA))
    return percentiles(errors)


def differences(blocked: float) -> str:
    errors = []
    for truth, distance, rng in routes():
        detour = (rng.random(distance.shape) < blocked) * rng.exponential(UWB_DETOUR, distance.shape)
        arrival = distance + detour + rng.normal(0.0, UWB_SIGMA, distance.shape)
        epochs = [
            [Range(t, str(i), arrival[k, i] - arrival[k, 0], "0") for i in (1, 2, 3)] for k, t in enumerate(truth.t)
        ]
        errors.extend(errors_of("tdoa", square_site(SIDE), epochs, truth, range_sigma=UWB_SIGMA))
    return percentiles(errors)


def percentiles(errors: list[float]) -> str:
    return " / ".join(f"{each:.2f}" for each in np.percentile(errors, (66, 90)))


def main() -> None:
    rows = ([f"`{name}`", said, round_trip(name, 0.0), round_trip(name, BIAS)] for name, said in REPORTED.items())
    print_table(["Error at 66% / 90%, m", "Reported", "Without the 1.12 m", "With it"], rows)
    shares = (0.0, 0.2, 0.5)
    print_table(["Blocked paths", *(f"{share:.0%}" for share in shares)], [["`tdoa`", *map(differences, shares)]])


if __name__ == "__main__":
    main()
