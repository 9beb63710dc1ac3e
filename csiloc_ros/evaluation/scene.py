"""What is drawn on a floor plan, in pixels, so that the page and the PNG show the same picture."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass

import cv2
import numpy as np

from csiloc_ros.evaluation.errors import Errors
from csiloc_ros.maps.plans.occupancy import OccupancyGrid
from csiloc_ros.maps.site import Site
from csiloc_ros.maps.trajectory import Trajectory

ESTIMATE_COLOUR, TRUTH_COLOUR, GRAPH_COLOUR, ANCHOR_COLOUR = "#d9480f", "#1864ab", "#63b9a4", "#7048a8"
INK, _SPOT_COLOUR = "#343a40", "#ced4da"
_UNKNOWN_GREY, _WALL_GREY = 236, 84
_MOST_MARKS = 4000  # of one kind; more are thinned out evenly


@dataclass(frozen=True, eq=False)
class Layer:
    """Polylines and dots of one colour. Positions are in metres, and sizes in pixels."""

    label: str
    colour: str
    lines: Iterable[np.ndarray] = ()
    width: float = 1.0
    dots: Iterable[np.ndarray] = ()
    radius: float = 0.0
    is_tint: bool = False  # on a page, its dots are then squares through which the walls show


@dataclass(frozen=True, eq=False)
class View:
    """A rectangle of the map, y upward, on an image."""

    top_left: np.ndarray
    scale: float  # pixels per metre
    size: tuple[int, int]  # width, height

    @classmethod
    def around(cls, points: np.ndarray, width: int, height: int) -> View:
        """The largest view of these points that fits, with a margin; never so thin that a legend would not."""
        low, high = points.min(axis=0), points.max(axis=0)
        span = high - low + 0.1 * max((high - low).max(), 1.0)
        scale = min(width / span[0], height / span[1])
        size = np.maximum(span * scale, (width * 0.8, height / 4)).round()
        return cls((low + high) / 2 + size / scale * (-0.5, 0.5), float(scale), (int(size[0]), int(size[1])))

    def pixels(self, xy: np.ndarray) -> np.ndarray:
        return np.clip((xy - self.top_left) * (self.scale, -self.scale), -30_000, 30_000)

    def scale_bar(self) -> tuple[float, str]:
        """Length in pixels, and its label."""
        metres = round_step(self.size[0] / self.scale / 12)
        return metres * self.scale, f"{metres:g} m"

    def backdrop(self, grid: OccupancyGrid | None, zoom: int = 1) -> np.ndarray:
        """The floor plan as a grey image, `zoom` times the view's size."""
        width, height = self.size
        if grid is None:
            return np.full((height * zoom, width * zoom), 255, dtype=np.uint8)
        grey: np.ndarray = np.full(grid.cells.shape, _UNKNOWN_GREY, dtype=np.uint8)
        grey[grid.free], grey[grid.occupied] = 255, _WALL_GREY
        if (cells_per_pixel := math.ceil(1 / (grid.resolution * self.scale * zoom))) > 1:
            grey = cv2.erode(grey, np.ones((cells_per_pixel,) * 2, np.uint8))  # or thin walls would fall between pixels
        corners = grid.to_metres(np.array([0, 0, 1]), np.array([0, 1, 0]))
        first, next_column, next_row = (corners - self.top_left) * (1, -1) * self.scale * zoom - 0.5
        warp, size = np.c_[next_column - first, next_row - first, first], (width * zoom, height * zoom)
        return cv2.warpAffine(grey, warp, size, flags=cv2.INTER_NEAREST, borderValue=(_UNKNOWN_GREY,))


def round_step(least: float) -> float:
    """The smallest of 1, 2, 5, 10, 20... times a power of ten that is at least this."""
    decade = 10.0 ** math.floor(math.log10(least))
    return next(step * decade for step in (1, 2, 5, 10) if step * decade >= least)


def extent(site: Site) -> np.ndarray:
    """Points that span the known part of the site."""
    if site.grid is None:
        return np.concatenate([site.survey.spots(), *(np.array(each.dots) for each in anchor_layers(site))])
    known = site.grid.cells >= 0
    rows = np.flatnonzero(known.any(axis=1))
    if not len(rows):
        return site.grid.bounds
    first, last = known[rows].argmax(axis=1), known.shape[1] - 1 - known[rows, ::-1].argmax(axis=1)
    return site.grid.to_metres(np.r_[rows, rows], np.r_[first, last])


def site_layers(site: Site) -> list[Layer]:
    layers = []
    if len(spots := site.survey.spots()):
        layers.append(Layer("Survey", _SPOT_COLOUR, dots=thinned(spots), radius=1.4))
    if site.graph is not None:
        lines = [edge.points for edge in site.graph.edges]
        layers.append(Layer("Voronoi graph", GRAPH_COLOUR, lines, 1.2, site.graph.nodes, 2.0))
    return layers + anchor_layers(site)


def anchor_layers(site: Site) -> list[Layer]:
    anchors = site.known_anchors
    return [Layer("Anchors", ANCHOR_COLOUR, anchors.facings, 2.0, anchors.xyz[:, :2], 4.5)] if anchors else []


def result_layers(errors: Errors, truth: Trajectory) -> list[Layer]:
    """A track is a line beside the true one; a fix is a dot tied to its truth."""
    if errors.kind == "track":
        return [
            Layer("Truth", TRUTH_COLOUR, [thinned(truth.xy)], 2.4, truth.xy[:1], 5.0),
            Layer("Estimate", ESTIMATE_COLOUR, [thinned(errors.path)], 1.8),
        ]
    ties = thinned(np.stack([errors.xy, errors.true_xy], axis=1))
    return [
        Layer("Fixes", ESTIMATE_COLOUR, ties, 0.5, ties[:, 0], 2.4),
        Layer("Truth", TRUTH_COLOUR, dots=ties[:, 1], radius=2.4),
    ]


def thinned(rows: np.ndarray) -> np.ndarray:
    return rows[np.linspace(0, len(rows) - 1, min(len(rows), _MOST_MARKS)).round().astype(int)]
