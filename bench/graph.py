"""CPU seconds for the Voronoi graph, beside scikit-image's medial axis (pixels only: no graph and no pruning).

Runs on made-up maps of 2,000 x 2,000 cells, and on every map YAML one folder below CSILOC_DATA if that is set.
"""

from __future__ import annotations

import os
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import cv2
import numpy as np

from csiloc_ros.formats.plans.map_yaml import read_map
from csiloc_ros.maps.plans.occupancy import FREE, OCCUPIED, UNKNOWN, OccupancyGrid
from csiloc_ros.maps.plans.voronoi import voronoi_graph

SIZE, RESOLUTION = 2000, 0.05


def maps() -> Iterator[tuple[str, OccupancyGrid]]:
    rng = np.random.default_rng(0)
    row, column = np.indices((SIZE, SIZE)) % 100
    rooms = ((row < 4) & (abs(column - 50) > 10)) | ((column < 4) & (abs(row - 50) > 10))
    rough = cv2.dilate(rooms.view(np.uint8), np.ones((5, 5))).astype(bool) & (rng.random(rooms.shape) < 0.3)
    walls = {
        "empty hall": np.zeros_like(rooms),
        "400 rooms": rooms,
        "400 rooms, rough walls, 0.5% specks": rooms | rough | (rng.random(rooms.shape) < 0.005),
        "caves": cv2.GaussianBlur(rng.normal(size=rooms.shape), (0, 0), 5) > 0.03,
        "5% specks": rng.random(rooms.shape) < 0.05,
    }
    for name, occupied in walls.items():
        cells = np.where(occupied, OCCUPIED, FREE).astype(np.int8)
        if "rough" in name:
            cells[rng.random(cells.shape) < 0.01] = UNKNOWN
        yield f"{name} (made up)", OccupancyGrid(cells, RESOLUTION)
    pillars = np.where(rng.random(rooms.shape) < 0.01, OCCUPIED, FREE).astype(np.int8)
    yield "40,000 pillars, 0.2 m cells (made up)", OccupancyGrid(pillars, 0.2)
    if folder := os.environ.get("CSILOC_DATA"):
        for path in sorted(Path(folder).glob("*/*.yaml")):
            yield str(path.relative_to(folder)), read_map(path)


def timed(function: Callable, argument: object) -> tuple[float, object]:
    start = time.process_time()
    result = function(argument)
    return time.process_time() - start, result


def main() -> None:
    try:
        from skimage.morphology import medial_axis
    except ImportError:
        medial_axis = None
        print("The peer is skipped: pip install scikit-image")
    cv2.setNumThreads(1)
    print(f"{'map':48}{'cells':>12}{'edges':>8}{'csiloc':>9}{'skimage':>9}")
    for name, grid in maps():
        seconds, graph = timed(voronoi_graph, grid)
        peer = f"{timed(medial_axis, grid.free)[0]:.2f}" if medial_axis else "-"
        print(f"{name:48}{grid.cells.size:12,}{len(graph.edges):8,}{seconds:9.2f}{peer:>9}", flush=True)


if __name__ == "__main__":
    main()
