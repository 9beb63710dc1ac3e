"""Simulated: the table of Cho's slides (LBS 2014), RSSI ranging with extra attenuation.

    python -m bench.papers.range_imm

The signal model, walking speed, stops and four access points are the slides'. They give neither the area nor the
path, so this is a lap with four stops inside a square that has an access point at each corner.
"""

from __future__ import annotations

import numpy as np

from bench.papers.common import errors_of, square_site
from bench.tables import print_table
from csiloc_ros.maps.trajectory import Trajectory
from csiloc_ros.measurements import Scan
from csiloc_ros.signals.path_loss import PathLoss

REPORTED = {"ils": 5.48, "ekf": 6.67, "ekf-amf": 2.96, "imm": 1.42}
MODEL = PathLoss(-30.0, 3.0)
SIDES, SEEDS, STOP = (50.0, 70.0), 10, 5
LAP = np.array([(0.2, 0.2), (0.8, 0.2), (0.8, 0.8), (0.2, 0.8), (0.2, 0.2)])


def walk(side: float, rng: np.random.Generator) -> Trajectory:
    points = []
    for start, end in zip(side * LAP, side * LAP[1:], strict=False):
        length = np.linalg.norm(end - start)
        covered = np.cumsum(1.0 + 0.05 * rng.normal(size=2 * int(length)))
        points += [*(start + np.outer(covered[covered < length] / length, end - start)), *[end] * STOP]
    return Trajectory(np.arange(len(points), dtype=float), np.array(points))


def mean_error(method: str, side: float) -> float:
    site, errors = square_site(side), []
    for seed in range(SEEDS):
        rng = np.random.default_rng(seed)
        truth = walk(side, rng)
        distance = site.anchors.distances(truth.xy, 0.0, np.arange(4))
        attenuation = ((0.015 * distance * rng.normal(size=(2, *distance.shape))) ** 2).sum(axis=0)
        rssi = MODEL.level(distance) - attenuation + rng.normal(size=distance.shape) / 2
        epochs = [[Scan(t, tuple(site.anchors.ids), row, np.zeros(4))] for t, row in zip(truth.t, rssi, strict=True)]
        sigma = float(np.sqrt(np.mean((rssi - MODEL.level(distance)) ** 2)))
        model = {"rssi_at_1m": MODEL.level_at_1m, "path_loss_exponent": MODEL.exponent, "rssi_sigma": sigma}
        errors.extend(errors_of(method, site, epochs, truth, **model))
    return float(np.mean(errors))


def main() -> None:
    rows = ([f"`{name}`", reported, *(mean_error(name, side) for side in SIDES)] for name, reported in REPORTED.items())
    print_table(["Mean error, m", "Reported", *(f"{side:.0f} m square" for side in SIDES)], rows)


if __name__ == "__main__":
    main()
