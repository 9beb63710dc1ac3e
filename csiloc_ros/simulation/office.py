"""The office of the demo: 24 x 16 m, two rows of rooms and a corridor that runs round a concrete core."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from csiloc_ros.errors import FileError
from csiloc_ros.formats.drives import write_marks
from csiloc_ros.formats.files import PathLike, replacing
from csiloc_ros.formats.logs import suffix_for, write_log
from csiloc_ros.formats.plans.map_yaml import write_map
from csiloc_ros.formats.surveys import write_survey
from csiloc_ros.formats.tables.anchors import write_anchors
from csiloc_ros.formats.tables.estimates import write_truth
from csiloc_ros.formats.text import read_text
from csiloc_ros.maps.anchors import Anchors
from csiloc_ros.maps.drive import Mark
from csiloc_ros.simulation.building import Building
from csiloc_ros.simulation.motion import every
from csiloc_ros.simulation.world import Run, World

DRIVE = ((3, 2), (3, 5), (19.5, 5), (19.5, 11), (15, 11), (15, 14), (11, 14), (11, 11), (2.5, 11), (2.5, 7))
ROUND = (*DRIVE, (2.5, 5), (19.5, 5), (19.5, 11), (2.5, 11), (2.5, 5), (12, 5))  # the same, and a lap to close loops
WALK = ((21, 14), (21, 11), (8, 11), (8, 5), (15, 5), (15, 2), (11, 2), (11, 5), (2, 5), (2, 10))

_MORE_SENSES = ("laser", "bearings", "magnetic")
_NOTICE = "Simulated data: nothing in this folder was measured.\n"
_CONCRETE, _PLASTER = 9.0, 4.0  # dB
_DOOR_WIDTH = 1.2  # m
_WALLS = (  # start, end, loss, and how far along it the middle of each door is
    ((0, 0), (24, 0), _CONCRETE, ()),
    ((0, 16), (24, 16), _CONCRETE, ()),
    ((0, 0), (0, 16), _CONCRETE, ()),
    ((24, 0), (24, 16), _CONCRETE, ()),
    *(((0, y), (24, y), _PLASTER, (3, 7, 11, 15, 21)) for y in (4, 12)),
    *(((x, y), (x, y + 4), _PLASTER, ()) for x in (5, 9, 18) for y in (0, 12)),
    *(((5, y), (17, y), _CONCRETE, (3,)) for y in (6, 10)),
    ((5, 6), (5, 10), _CONCRETE, ()),
    ((12, 6), (12, 10), _CONCRETE, ()),
    ((17, 6), (17, 10), _CONCRETE, (2,)),
)
_ACCESS_POINTS = ((1, 8), (22.5, 6), (12.5, 11.5), (2, 1), (13, 1), (22, 1.5), (2, 15), (7, 14.5), (22, 15), (10, 7.5))
_ACCESS_POINT_HEIGHT = 2.6  # m


def office(seed: int = 0) -> World:
    """The walls and access points are always the same; the seed changes the radio and every sensor's noise."""
    pieces = [(piece, loss) for start, end, loss, doors in _WALLS for piece in _between_doors(start, end, doors)]
    building = Building(np.array([piece for piece, _ in pieces]), np.array([loss for _, loss in pieces]))
    ids = np.array([f"02:00:00:00:00:{number + 1:02x}" for number in range(len(_ACCESS_POINTS))])
    access_points = Anchors(ids, np.array([(x, y, _ACCESS_POINT_HEIGHT) for x, y in _ACCESS_POINTS]))
    return World(building, access_points, csi_sources=(0, 1, 2), seed=seed)


def write_site_folder(folder: PathLike, seed: int = 0) -> None:
    """The survey, plan and anchors, a drive without places, and the runs `drive`, `walk` and `robot` with truth."""
    folder, world = Path(folder), office(seed)
    claim(folder, seed)
    write_map(folder / "map.yaml", world.grid)
    write_anchors(folder / "anchors.csv", world.access_points)
    for name, readings in zip(("survey.csv.gz", "survey.npz"), world.survey().parts, strict=True):
        write_survey(folder / name, readings)
    drive = world.drive(DRIVE)
    robot = world.sense(Run(drive.truth, {kind: drive.logs[kind] for kind in ("rssi", "odom")}), *_MORE_SENSES)
    for name, run in (("drive", drive), ("walk", world.walk(WALK)), ("robot", robot)):
        write_truth(folder / "truth" / f"{name}.csv", every(0.1, run.truth))
        for kind, log in run.logs.items():
            write_log(folder / "runs" / name / f"{kind}{suffix_for(type(log[0]), '.csv')}", log)
    first = world.sense(world.drive(ROUND, speed=0.5), "magnetic")
    for kind in ("rssi", "odom", "magnetic"):
        write_log(folder / "drives/round" / f"{kind}.csv", first.logs[kind])
    write_marks(folder / "drives/round/marks.csv", [Mark(first.truth.t[0], *ROUND[0], yaw=np.pi / 2)])


def claim(folder: Path, seed: int) -> None:
    """Mark the folder as simulated, unless that would cost someone their real survey or map."""
    notice = folder / "README.txt"
    if not (notice.is_file() and read_text(notice).startswith(_NOTICE)):
        for pattern in ("README.txt", "survey.*", "map.*", "anchors.csv", "runs", "drives", "truth"):
            if taken := next(folder.glob(pattern), None):
                raise FileError(taken, "is in the way and is not from a simulation; choose another folder")
    with replacing(notice) as stream:
        stream.write(f"{_NOTICE}Made by: csiloc simulate --seed {seed}\n".encode())


def _between_doors(start: tuple[int, int], end: tuple[int, int], doors: tuple[int, ...]) -> np.ndarray:
    """The pieces (n, 2, 2) that are left of a wall."""
    wall = np.subtract(end, start)
    length = np.linalg.norm(wall)
    marks = np.r_[0.0, np.add.outer(doors, [-_DOOR_WIDTH / 2, _DOOR_WIDTH / 2]).ravel(), length]
    return (np.array(start) + np.outer(marks / length, wall)).reshape(-1, 2, 2)
