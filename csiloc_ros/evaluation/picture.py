"""A site, and a result on it, as a PNG."""

from __future__ import annotations

import cv2
import numpy as np

from csiloc_ros.errors import CsilocError
from csiloc_ros.evaluation.errors import Errors
from csiloc_ros.evaluation.scene import INK, Layer, View, extent, result_layers, site_layers
from csiloc_ros.formats.files import PathLike
from csiloc_ros.formats.plans.images import write_png
from csiloc_ros.maps.site import Site
from csiloc_ros.maps.trajectory import Trajectory

_SIZE = (900, 800)  # at most, before the zoom
_ZOOM = 2
_FRACTION_BITS = 4  # OpenCV draws between pixels in fixed point
_CAPTION_HEIGHT = 28
_FONT = (cv2.FONT_HERSHEY_SIMPLEX, 0.4 * _ZOOM)


def write_picture(
    path: PathLike, site: Site, errors: Errors | None = None, truth: Trajectory | None = None, note: str = ""
) -> None:
    """Floor plan, graph, survey and anchors; with `errors` and `truth`, both paths. `note` ends the legend (ASCII)."""
    layers, points = site_layers(site), extent(site)
    if errors is not None and truth is not None:
        layers, points = layers + result_layers(errors, truth), np.concatenate([points, truth.xy, errors.xy])
    if not len(points):
        raise CsilocError("there is nothing to draw: the site is empty")
    view = View.around(points, *_SIZE)
    image = cv2.cvtColor(view.backdrop(site.grid, _ZOOM), cv2.COLOR_GRAY2BGR)
    for layer in layers:
        lines = [_fixed(view.pixels(line)) for line in layer.lines]
        cv2.polylines(image, lines, False, _bgr(layer.colour), round(layer.width * _ZOOM), cv2.LINE_AA, _FRACTION_BITS)
        for dot in layer.dots:
            _dot(image, view.pixels(dot), layer.radius, layer.colour)
    write_png(path, np.vstack([image, _caption(view, layers, note)]))


def _caption(view: View, layers: list[Layer], note: str) -> np.ndarray:
    image = np.full((_CAPTION_HEIGHT * _ZOOM, view.size[0] * _ZOOM, 3), 255, dtype=np.uint8)
    middle = _CAPTION_HEIGHT // 2

    def write(text: str, x: float) -> float:
        cv2.putText(image, text, (round(x * _ZOOM), (middle + 4) * _ZOOM), *_FONT, _bgr(INK), 1, cv2.LINE_AA)
        return x + cv2.getTextSize(text, *_FONT, 1)[0][0] / _ZOOM + 22

    length, label = view.scale_bar()
    cv2.line(image, (12 * _ZOOM, middle * _ZOOM), (round((12 + length) * _ZOOM), middle * _ZOOM), _bgr(INK), 2 * _ZOOM)
    x = write(label, length + 18)
    for layer in layers:
        _dot(image, np.array([x, middle]), 4, layer.colour)
        x = write(layer.label, x + 8)
    write(note, x)
    return image


def _dot(image: np.ndarray, centre: np.ndarray, radius: float, colour: str) -> None:
    x, y, size = _fixed(np.r_[centre, radius]).tolist()
    cv2.circle(image, (x, y), size, _bgr(colour), cv2.FILLED, cv2.LINE_AA, _FRACTION_BITS)


def _fixed(pixels: np.ndarray) -> np.ndarray:
    return np.rint(pixels * _ZOOM * 2**_FRACTION_BITS).astype(np.int32)


def _bgr(colour: str) -> tuple[int, ...]:
    return tuple(bytes.fromhex(colour[1:])[::-1])
