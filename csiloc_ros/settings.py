"""What a user may set about locating and tracking. The default method needs none of it."""

from __future__ import annotations

from dataclasses import dataclass

from csiloc_ros.parameters import ParameterSet, parameter


@dataclass(frozen=True, kw_only=True)
class Settings(ParameterSet):
    """Shared by the command line, the nodes and the Python API."""

    method: str = parameter("default", "Name of the locator or tracker to run")
    locator: str = parameter("", "Locator that feeds the tracker; empty for the one its paper uses")
    seed: int = parameter(0, "Seed of the random numbers", limits=(0, 2**31 - 1))
    particles: int = parameter(0, "Number of particles; 0 for the method's own", limits=(0, 200_000))
    rssi_window: float = parameter(0.5, "Single RSSI packets are gathered into scans this long", "s", (0.0, 60.0))
    csi_window: float = parameter(0.1, "CSI packets are gathered into windows this long", "s", (0.0, 60.0))
    range_window: float = parameter(0.25, "Ranges are gathered into sets this long", "s", (0.0, 60.0))
    receiver_height: float = parameter(1.2, "Height of the antenna, on the scale of the anchors' z", "m", (-1e4, 1e4))
