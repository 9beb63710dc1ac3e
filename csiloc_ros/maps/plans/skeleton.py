"""The medial axis of a binary image, one cell wide, by thinning in order of distance from the boundary.

Only simple cells are removed, so regions and holes are exactly those of the image (Pudney, "Distance-ordered homotopic
thinning", 1998). Cells are joined by their sides, never by a corner, where a path would graze a wall.
Every image here must have an unset border.
"""

from __future__ import annotations

import cv2
import numpy as np

_RING = np.array([(0, 1), (1, 1), (1, 0), (1, -1), (0, -1), (-1, -1), (-1, 0), (-1, 1)])  # sides at even places
_RIDGE_SLOPE = 0.8  # distance climbs at 0 along a corridor, 0.71 out of a square corner and 1 away from a flat wall


def _removal_tables() -> tuple[np.ndarray, np.ndarray]:
    """For each of the 256 neighbourhoods: may the centre go, and may it go if the ends of lines must stay?"""
    ring = (np.arange(256)[:, None] >> np.arange(8)) & 1
    sides, corners = ring[:, 0::2], ring[:, 1::2]
    simple = (sides - sides * corners * np.roll(sides, -1, axis=1)).sum(axis=1) == 1  # Yokoi's connectivity number
    return simple, simple & (sides.sum(axis=1) > 1)


_SIMPLE, _SIMPLE_BUT_NO_END = _removal_tables()


def ridges(distance: np.ndarray) -> np.ndarray:
    """Cells whose nearest boundaries lie in clearly different directions; a rough wall alone makes none."""
    smooth = cv2.GaussianBlur(distance, (5, 5), 1.0)
    along_x, along_y = (cv2.Sobel(smooth, cv2.CV_32F, dx, 1 - dx, scale=1 / 8) for dx in (1, 0))
    return (along_x**2 + along_y**2 < _RIDGE_SLOPE**2) & (smooth < distance)  # blurring lowers a ridge, fills a valley


def skeleton(mask: np.ndarray, distance: np.ndarray, anchors: np.ndarray) -> np.ndarray:
    """Thin `mask` to lines that keep its loops and reach its `anchors`."""
    image = mask.copy()
    _peel(image, mask & ~anchors, distance, _SIMPLE)
    return thin(image, distance)


def thin(mask: np.ndarray, distance: np.ndarray) -> np.ndarray:
    """Narrow bands to lines without shortening them."""
    image = mask.copy()
    _peel(image, mask, distance, _SIMPLE_BUT_NO_END)
    image &= ~_stubs(image)
    _remove(image, np.flatnonzero(image), _SIMPLE_BUT_NO_END)
    return image


def _stubs(lines: np.ndarray) -> np.ndarray:
    """Single cells that stick out from the side of a line; thinning a band leaves thousands."""
    sides = np.array([[0, 1, 0], [1, 0, 1], [0, 1, 0]], dtype=np.float32)
    neighbours = cv2.filter2D(lines.view(np.uint8), -1, sides) * lines
    beside_a_junction = cv2.filter2D((neighbours == 3).view(np.uint8), -1, sides) > 0
    return (neighbours == 1) & beside_a_junction


def _peel(image: np.ndarray, candidates: np.ndarray, distance: np.ndarray, removable: np.ndarray) -> None:
    cells = np.flatnonzero(candidates)
    depth = distance.ravel()[cells].astype(np.uint16)
    layers = np.split(cells[np.argsort(depth, kind="stable")], np.cumsum(np.bincount(depth))[:-1])
    waiting = cells[:0]
    for layer in layers:  # what a layer leaves gets a second chance with the next
        _remove(image, np.concatenate([waiting, layer]), removable)
        waiting = layer[image.ravel()[layer]]


def _remove(image: np.ndarray, cells: np.ndarray, removable: np.ndarray) -> None:
    """Clear as many of `cells` as the table allows. Those of one parity are never neighbours, so they go at once."""
    flat, width = image.ravel(), image.shape[1]
    ring = _RING @ (width, 1)
    row, column = np.divmod(cells, width)
    parity = (row & 1) * 2 + (column & 1)
    groups = [cells[parity == each] for each in (0, 3, 1, 2)]
    turn = idle = 0
    while idle < len(groups):
        group = groups[turn]
        going = removable[np.packbits(flat[(group[:, None] + ring).ravel()], bitorder="little")]
        flat[group[going]] = False
        groups[turn] = group[~going]
        idle = 0 if going.any() else idle + 1
        turn = (turn + 1) % len(groups)
