"""Simulated: anchors laid out from the ranges between them, in a 30 x 20 m hall.

    python -m bench.papers.layout

A range has 0.1 m of noise; a blocked one is a further 1 to 5 m too long.
"""

from __future__ import annotations

import itertools

import numpy as np
from scipy.linalg import orthogonal_procrustes

from bench.tables import print_table
from csiloc_ros.errors import CsilocError
from csiloc_ros.mapping.layout import lay_out

HALLS = 30
CASES = ((10, 0.0, 0.0), (10, 0.2, 0.1), (10, 0.3, 0.2), (6, 0.1, 0.1))  # anchors; shares missing and blocked


def worst_error(count: int, missing: float, blocked: float, seed: int) -> tuple[float, bool]:
    """NaN if the layout is refused; and whether any anchor is called doubtful."""
    rng = np.random.default_rng(seed)
    xy = rng.uniform(0, (30, 20), (count, 2))
    ranges = [
        (
            str(a),
            str(b),
            np.linalg.norm(xy[a] - xy[b]) + rng.normal(0, 0.1) + (rng.random() < blocked) * rng.uniform(1, 5),
        )
        for a, b in itertools.combinations(range(count), 2)
        if rng.random() >= missing
    ]
    try:
        layout = lay_out(ranges)
    except CsilocError:
        return np.nan, False
    anchors = layout.anchors
    found, true = (each - each.mean(axis=0) for each in (anchors.xyz[:, :2], xy[anchors.ids.astype(int)]))
    return float(np.linalg.norm(found @ orthogonal_procrustes(found, true)[0] - true, axis=1).max()), bool(
        layout.doubtful
    )


def row(count: int, missing: float, blocked: float) -> list[object]:
    errors, doubted = map(
        np.array, zip(*(worst_error(count, missing, blocked, seed) for seed in range(HALLS)), strict=True)
    )
    counts = np.isnan(errors), doubted, errors > 1, (errors > 1) & ~doubted
    return [count, f"{missing:.0%}", f"{blocked:.0%}", np.nanmedian(errors), *map(np.sum, counts)]


def main() -> None:
    header = ["Anchors", "Missing", "Blocked", "Worst anchor, median m", f"Refused, of {HALLS}"]
    header += ["Called doubtful", "Wrong by over 1 m", "Wrong and not doubted"]
    print_table(header, itertools.starmap(row, CASES))


if __name__ == "__main__":
    main()
