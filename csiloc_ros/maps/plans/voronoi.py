"""The Voronoi graph of a floor plan: the lines through free space that keep farthest from the walls."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np
from scipy import ndimage

from csiloc_ros.maps.plans.chains import Chain, open_loops, polylines, prune, trace
from csiloc_ros.maps.plans.occupancy import OccupancyGrid, distance_inside
from csiloc_ros.maps.plans.skeleton import ridges, skeleton, thin

_LEAST_CLEARANCE = 0.14  # m; a gap under twice this is a stray laser ray or a crack, not a way through
_TIP_CLEARANCE = 0.29  # m; a dead end stops this far from the walls
_LEAST_REACH = 0.5  # m by which a dead end must lead beyond the open space at its junction
_SPECK_SIZE = 0.16  # m; a lone obstacle no larger than this is stepped round, but shapes nothing
_LEAST_AREA = 1.0  # m², of a region that is cut off from the largest


@dataclass(frozen=True, eq=False)
class Edge:
    start: int  # row of Graph.nodes
    end: int  # the same as `start` for a ring
    points: np.ndarray  # (k, 2), from the start node to the end node, both included

    @cached_property
    def length(self) -> float:
        return float(np.linalg.norm(np.diff(self.points, axis=0), axis=1).sum())


@dataclass(frozen=True, eq=False)
class Graph:
    """Junctions and dead ends, joined by polylines, in metres. It is empty if the plan has no room to move."""

    nodes: np.ndarray  # (n, 2)
    edges: tuple[Edge, ...]


def voronoi_graph(grid: OccupancyGrid) -> Graph:
    """The medial axis of the free cells. Every edge stays on free cells, and every doorway and loop is kept."""
    free, cell = np.pad(grid.free, 1), grid.resolution
    specks = _specks(free, _SPECK_SIZE / cell)
    distance = np.ascontiguousarray(distance_inside(free | specks))
    passable = _large_regions(distance >= _LEAST_CLEARANCE / cell, _LEAST_AREA / cell**2)
    tip_clearance = min(_TIP_CLEARANCE / cell, distance.max() / 2)
    axis = skeleton(passable, distance, ridges(distance) & (distance >= tip_clearance))
    detours = _detours(axis, specks)
    axis = thin((axis | detours) & free, distance)
    by_a_speck = _grown(detours).ravel()

    def is_minor(chain: Chain) -> bool:  # a loop of these surrounds nothing, or only specks
        return len(chain) == 2 or bool(by_a_speck[chain[1]] and by_a_speck[chain[1:-1]].all())

    def is_spur(chain: Chain) -> bool:  # the free disc at its tip barely sticks out of the one at its junction
        (junction, tip), width = (chain[0], chain[-1]), free.shape[1]
        span = max(math.dist(divmod(junction, width), divmod(tip, width)), (len(chain) - 1) / math.sqrt(2))
        return span + distance.flat[tip] - distance.flat[junction] < max(_LEAST_REACH / cell, 2)

    return _to_graph(prune(open_loops(trace(axis), is_minor), is_spur), grid)


def _specks(free: np.ndarray, size: float) -> np.ndarray:
    """Obstacles that stand alone and are at most `size` cells across."""
    _, labels, stats, _ = cv2.connectedComponentsWithStats((~free).view(np.uint8), connectivity=8)
    small = stats[:, [cv2.CC_STAT_WIDTH, cv2.CC_STAT_HEIGHT]].max(axis=1) <= size
    small[[0, labels[0, 0]]] = False  # free space, and the frame
    return small[labels]


def _large_regions(mask: np.ndarray, area: float) -> np.ndarray:
    labels, _ = ndimage.label(mask)  # OpenCV 4.5.5 crashes on 4-connected labelling
    areas = np.bincount(labels.ravel())[1:]
    return np.r_[False, areas >= min(area, areas.max(initial=0))][labels]


def _detours(axis: np.ndarray, specks: np.ndarray) -> np.ndarray:
    """The specks that lie on the axis, each with the ring of free cells round it."""
    count, labels = cv2.connectedComponents(specks.view(np.uint8), connectivity=8)
    return _grown(np.isin(np.arange(count), labels[axis & specks]).take(labels.astype(np.intp)))


def _grown(mask: np.ndarray) -> np.ndarray:
    return cv2.dilate(mask.view(np.uint8), np.ones((3, 3), np.uint8)).view(bool)


def _to_graph(chains: list[Chain], grid: OccupancyGrid) -> Graph:
    if not chains:
        return Graph(np.empty((0, 2)), ())
    width = grid.cells.shape[1] + 2  # the chains' image has a frame of one cell
    cells = np.column_stack(np.divmod(np.concatenate(chains), width)) - 1
    leeway = (
        grid.clearance[cells[:, 0], cells[:, 1]] / grid.resolution - 0.75
    )  # a wall's corner is 0.71 from its centre
    lines = polylines(cells, leeway, np.array([len(chain) for chain in chains]))
    points = np.split(grid.to_metres(*np.concatenate(lines).T), np.cumsum([len(line) for line in lines])[:-1])
    nodes, ends = np.unique([(chain[0], chain[-1]) for chain in chains], return_inverse=True)
    edges = (Edge(start, end, line) for (start, end), line in zip(ends.reshape(-1, 2).tolist(), points, strict=True))
    return Graph(grid.to_metres(nodes // width - 1, nodes % width - 1), tuple(edges))
