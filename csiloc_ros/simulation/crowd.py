"""People who carry beacons about the office, whose access points now stand for fixed receivers."""

from __future__ import annotations

import itertools
from dataclasses import replace
from pathlib import Path

import numpy as np

from csiloc_ros.formats.files import PathLike
from csiloc_ros.formats.logs import write_log
from csiloc_ros.formats.tables.table import write_table
from csiloc_ros.maps.rooms import LabelledPlaces
from csiloc_ros.maps.survey import Survey
from csiloc_ros.maps.trajectory import Trajectory
from csiloc_ros.measurements import Scan
from csiloc_ros.simulation.motion import every, follow
from csiloc_ros.simulation.office import claim
from csiloc_ros.simulation.world import RUN_START, Run, World

NAMES = ("ada", "ben", "cho", "dev", "eva", "fay", "gus", "hal")
_DOORS = (3, 7, 11, 15, 21)  # x, in both rows of rooms
_PARTITIONS = (5, 9, 18)
_RING = (2.5, 19.5)  # x of the corridor's two ends
_SPEED, _STAY = (0.7, 1.3), (5.0, 20.0)  # m/s, and s in a room
_BETWEEN_RECEIVERS = 1e-3  # s


def surveyed_with_rooms(world: World) -> Survey:
    survey = replace(world, csi_sources=()).survey()
    spots = survey.spots()
    rooms = np.array([room_at(*spot) for spot in spots.tolist()])
    return replace(survey, labelled_places=LabelledPlaces(spots, np.zeros(len(spots), int), rooms))


def room_at(x: float, y: float) -> str:
    if 4 <= y <= 12:
        return "core" if 5 < x < 17 and 6 < y < 10 else "corridor"
    return f"{'south' if y < 4 else 'north'} {np.searchsorted(_PARTITIONS, x) + 1}"


def visit(world: World, number: int, start: float, end: float) -> Run:
    """From room to room between these seconds, with an advertisement each second."""
    rng = np.random.default_rng([world.seed, number])
    legs, t = [], RUN_START + start
    for here, there in itertools.pairwise(itertools.cycle(rng.permutation([*itertools.product(_DOORS, (2, 14))]))):
        legs.append(follow(_route(here, there), rng.uniform(*_SPEED), t))
        if legs[-1].t[-1] > RUN_START + end:
            break
        t = legs[-1].t[-1] + rng.uniform(*_STAY)
    whole = Trajectory(np.concatenate([leg.t for leg in legs]), np.concatenate([leg.xy for leg in legs]))
    stamps = RUN_START + np.arange(start, end, 0.1)
    truth = Trajectory(stamps, whole.at(stamps))
    packets: list = [
        Scan(round(scan.t + n * _BETWEEN_RECEIVERS, 6), (name,), scan.rssi[n : n + 1], np.zeros(1))
        for scan in world.radio.scans(every(1.0, truth, delay=rng.random()), rng)
        for n, name in enumerate(scan.ids)
    ]
    return Run(truth, {"rssi": packets})


def write_crowd(folder: PathLike, world: World) -> None:
    """The run `crowd` and its truth, each with a column `target`. One comes late, and one leaves early."""
    claim(folder := Path(folder), world.seed)
    spans = [(0, 90)] * (len(NAMES) - 2) + [(30, 90), (0, 45)]
    runs = {name: visit(world, n, *span) for n, (name, span) in enumerate(zip(NAMES, spans, strict=True))}
    rows = sorted(((each, name) for name, run in runs.items() for each in run.logs["rssi"]), key=lambda row: row[0].t)
    write_log(folder / "runs/crowd/rssi.csv", *zip(*rows, strict=True))
    t, x, y = np.concatenate([np.c_[run.truth.t, run.truth.xy] for run in runs.values()]).T
    names = np.repeat(NAMES, [len(run.truth) for run in runs.values()])
    write_table(folder / "truth/crowd.csv", {"t": t, "x": x, "y": y, "target": names})


def _route(here: np.ndarray, there: np.ndarray) -> list[tuple[float, float]]:
    (x, y), (to_x, to_y) = here.tolist(), there.tolist()
    lane, to_lane = (5 if each < 8 else 11 for each in (y, to_y))
    end = min(_RING, key=lambda each: abs(each - x) + abs(each - to_x))
    around = [(end, lane), (end, to_lane)] if lane != to_lane else []
    return [(x, y), (x, lane), *around, (to_x, to_lane), (to_x, to_y)]
