"""What a user may set about locating and tracking. The default method needs none of it."""

from __future__ import annotations

import math
from dataclasses import dataclass

from csiloc_ros.errors import CsilocError
from csiloc_ros.parameters import ParameterSet, parameter


@dataclass(frozen=True, kw_only=True)
class Settings(ParameterSet):
    """Shared by the command line, the nodes and the Python API."""

    method: str = parameter("default", "Name of the locator or tracker to run")
    locator: str = parameter("", "Locator that feeds the tracker; empty for the one its paper uses")
    seed: int = parameter(0, "Seed of the random numbers", limits=(0, 2**31 - 1))
    particles: int = parameter(0, "Number of particles; 0 for the method's own", limits=(0, 200_000))
    rssi_window: float = parameter(0.5, "Single RSSI packets, and bearings, are gathered this long", "s", (0.0, 60.0))
    csi_window: float = parameter(0.1, "CSI packets are gathered into windows this long", "s", (0.0, 60.0))
    range_window: float = parameter(0.25, "Ranges are gathered into sets this long", "s", (0.0, 60.0))
    receiver_height: float = parameter(1.2, "Height of the antenna, on the scale of the anchors' z", "m", (-1e4, 1e4))
    height_sigma: float = parameter(1.0, "How far ranges may correct receiver_height; 0 keeps it", "m", (0.0, 100.0))
    laser: bool = parameter(True, "Use laser scans, where the site has a floor plan")
    tags: str = parameter("", "Where a robot's ranging radios sit on it, as `left:0,0.2 right:0,-0.2,0.1`")

    path_loss_exponent: float = parameter(0.0, "Turns RSSI into range; 0 to fit it to the survey", limits=(0.0, 10.0))
    rssi_at_1m: float = parameter(
        -40.0, "Level 1 m from an anchor; goes with path_loss_exponent", "dBm", (-120.0, 30.0)
    )
    rssi_sigma: float = parameter(6.0, "Scatter about the path loss; goes with path_loss_exponent", "dB", (0.01, 50.0))
    range_sigma: float = parameter(1.0, "Error of a measured range, for the published methods", "m", (0.001, 100.0))
    neighbours: int = parameter(4, "Number of surveyed places that knn averages", limits=(1, 1000))
    metric: str = parameter("euclidean", "Distance between scans for knn", choices=("euclidean", "sorensen"))
    fix_sigma: float = parameter(0.0, "Error of a fix, for the published trackers; 0 for their own", "m", (0.0, 1e3))
    process_noise: float = parameter(1.0, "Factor on a published tracker's motion variance", limits=(1e-6, 1e6))

    def __post_init__(self) -> None:
        super().__post_init__()
        tag_offsets(self.tags)


def tag_offsets(tags: str) -> dict[str, tuple[float, float, float]]:
    """Metres ahead of the robot's origin, to its left, and above `receiver_height`."""
    offsets = {}
    for tag in tags.split():
        name, _, place = tag.rpartition(":")
        try:
            x, y, z = map(float, place.split(",") + ["0"] * (place.count(",") == 1))
        except ValueError:
            x = y = z = math.nan
        if not name or name in offsets or not math.hypot(x, y, z) < 100:
            raise CsilocError(f"tags must name each radio once, as NAME:X,Y or NAME:X,Y,Z in metres, unlike {tag!r}")
        offsets[name] = x, y, z
    return offsets
