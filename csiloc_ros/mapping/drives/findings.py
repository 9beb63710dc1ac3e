"""What placing the drives has shown, for the user to judge the site by."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

LEFT_OUT = "shares no place with the rest, and is left out; record a drive that overlaps both by 20 m, or give it marks"
NO_MOTION = "has neither odometry nor steps, and there is no site to find its scans in; it is left out"
UNHEARD = "has nothing that the site knows, and is left out; is it of this building?"
NO_LOOP = "closes no loop, so it is as bent as its odometry; drive it again, and go on for 20 m past where it began"
TWO_WAYS = "fits two ways, and may be the wrong one; drive another lap that crosses it, or add a mark at its far end"
NO_HEADING = "has one mark and no heading, so the site may be turned about it; add a yaw, or a second mark"
AT_ODDS = "misses its marks by up to {:.1f} m; check their stamps and places"
FEW_HOLD = "only {} of the {} places that sound alike agree with the paths, so the site may be folded; add marks"
WRONG_ANCHOR = "anchor {} is {:.1f} m from where it was said to be; it is moved to ({:.2f}, {:.2f})"
ONE_TAG = "the tags {} are taken for one; say where they sit on the robot with --tags"
LOOSE_ANCHOR = "anchor {} is left out, for its ranges leave its place open; drive past it, and not only in a line"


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
