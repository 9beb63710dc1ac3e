"""Position and heading of uwb-trolley's body from its three tags.

CSILOC_DATA=FOLDER python -m bench.tags
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

import csiloc_ros as csiloc
from bench.sites import fitted, folder_of, runs_of
from bench.tables import print_table
from csiloc_ros.formats.tables.anchors import read_tags

_SITE = "uwb-trolley"
_STILL = 0.03  # m/s


def errors(drive: str, tracked: bool = True) -> list[float]:
    """Mean metres and degrees; first over the whole drive, then while the trolley stands."""
    settings = csiloc.Settings(tags=read_tags(folder_of(_SITE) / "tags.csv"))
    runs = [run for run in runs_of(_SITE) if run.name.startswith(drive)]
    log = sorted((replace(each, tag=run.name[-1]) for run in runs for each in run.log), key=lambda each: each.t)
    if tracked:
        estimates = list(csiloc.track_all(csiloc.make_tracker(fitted(_SITE), settings), log))[30:]
    else:
        estimates = list(csiloc.locate_all(csiloc.make_locator(fitted(_SITE), settings), log, settings))
    t, x, y, yaw = np.loadtxt(folder_of(_SITE) / f"body/{drive}.csv", delimiter=",", skiprows=1).T
    stamps, true = np.array([each.t for each in estimates]), x + 1j * y
    metres = abs([complex(each.x, each.y) for each in estimates] - np.interp(stamps, t, true))
    turn = np.exp(1j * np.array([each.yaw for each in estimates])) / np.interp(stamps, t, np.exp(1j * yaw))
    degrees = abs(np.angle(turn, deg=True))
    still = abs(np.interp(stamps + 0.5, t, true) - np.interp(stamps - 0.5, t, true)) < _STILL
    return [metres.mean(), degrees.mean(), metres[still].mean(), degrees[still].mean()]


if __name__ == "__main__":
    header = ["Drive", "Command", "Position (m)", "Heading (°)", "Standing: position (m)", "Heading (°)"]
    commands = {"track": True, "locate": False}
    print_table(header, ([d, name, *errors(d, tracked)] for d in ("mid", "fast") for name, tracked in commands.items()))
