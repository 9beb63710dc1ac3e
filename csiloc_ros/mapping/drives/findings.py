"""What placing the drives has shown, for the user to judge the site by."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from csiloc_ros.maps.drive import Drive
from csiloc_ros.models.motion.mishaps import Mishap

LEFT_OUT = "shares no place with the rest, and is left out; record a drive that overlaps both by 20 m, or give it marks"
NO_MOTION = "has neither odometry nor steps, and there is no site to find its scans in; it is left out"
UNHEARD = "has nothing that the site knows, and is left out; is it of this building?"
OFF_PLAN = (
    "has no marks, and neither a laser nor the shape of its path tells where on the floor plan it is; "
    "give it a marks.csv with two places, drive through more rooms, or leave out --map"
)
NO_LOOP = "closes no loop, so it is as bent as its odometry; drive it again, and go on for 20 m past where it began"
TWO_WAYS = "fits two ways, and may be the wrong one; drive another lap that crosses it, or add a mark at its far end"
NO_HEADING = "has one mark and no heading, so the site may be turned about it; add a yaw, or a second mark"
AT_ODDS = "misses its marks by up to {:.1f} m; check their stamps and places"
WRONG_MARK = "has a mark {} s in (t = {}) that contradicts the others, and is left out; check its stamp and place"
TWO_MARKS = "has two marks that differ by {:.1f} m from the way between them; correct them, or add a third"
MISHAP = "{} {} s in (t = {}){}; the path there is a guess"
REPEATED = "is in the site already, or was given twice; it counts once"
FEW_HOLD = "only {} of the {} places that seem alike agree with the paths, so the site may be folded; add marks"
WRONG_ANCHOR = "anchor {} is {:.1f} m from where it was said to be; it is moved to ({:.2f}, {:.2f})"
ONE_TAG = "the tags {} are taken for one; say where they sit on the robot with --tags"
LOOSE_ANCHOR = "anchor {} is left out, for its ranges leave its place open; drive past it, and not only in a line"


def when(drive: Drive, t: float) -> tuple[str, str]:
    return f"{t - drive.log[0].t:.0f}", f"{t:.1f}"


def about(drive: Drive, mishaps: Sequence[Mishap]) -> list[str]:
    """One line for each kind."""
    kinds = {each.what: [other for other in mishaps if other.what == each.what] for each in mishaps}
    more = {what: f", and {len(alike) - 1} times more" * (len(alike) > 1) for what, alike in kinds.items()}
    return [f"{drive.name} {MISHAP.format(what, *when(drive, kinds[what][0].start), more[what])}" for what in kinds]


@dataclass
class Findings:
    """Points are x + iy."""

    odometry: list[np.ndarray] = field(default_factory=list)  # of each drive, from where it truly began
    paths: list[np.ndarray] = field(default_factory=list)
    loops: np.ndarray = field(
        default_factory=lambda: np.empty((0, 2), complex)
    )  # the ends of the loop closures that hold
    ties: int = 0  # loop closures that were proposed
    placed: int = 0  # drives
    map_error: float | None = None  # m: the root mean square that the graph expects
    problems: list[str] = field(default_factory=list)
    adopted: list[str] = field(default_factory=list)
    retired: list[str] = field(default_factory=list)
