"""How the drives were placed: in figures, in words and as a drawing."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from csiloc_ros.evaluation.scene import ESTIMATE_COLOUR, TRUTH_COLOUR, Layer, thinned
from csiloc_ros.mapping.drives.findings import Findings


def drive_figures(found: Findings) -> dict[str, Any]:
    counts = {"placed": found.placed, "ties": found.ties, "ties_kept": len(found.loops)}
    changes = {"adopted": found.adopted, "retired": found.retired}
    return counts | {"map_error_m": found.map_error, "problems": found.problems} | changes


def drive_lines(found: Findings) -> Iterator[str]:
    yield f"Drives: {found.placed} placed."
    if found.ties:
        yield f"  Of {found.ties} pairs of places that seem alike, {len(found.loops)} agree with the paths."
    if found.map_error is not None:
        yield f"  The paths should be good to {found.map_error:.2f} m; that adds to the errors below."
    if found.adopted or found.retired:
        yield f"  Transmitters: {len(found.adopted)} adopted, {len(found.retired)} retired."
    if found.problems:
        yield f"  Do not trust this site before you have read the {len(found.problems)} warnings."


def drive_layers(found: Findings) -> list[Layer]:
    def xy(points: np.ndarray) -> np.ndarray:
        return np.stack([points.real, points.imag], axis=-1)

    return [
        Layer("Odometry", "#adb5bd", [thinned(xy(each)) for each in found.odometry], 1.2),
        Layer("Solved path", TRUTH_COLOUR, [thinned(xy(each)) for each in found.paths], 1.8),
        Layer("Loops", ESTIMATE_COLOUR, list(thinned(xy(found.loops))), 2.5),
    ]
