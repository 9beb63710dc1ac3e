"""A skeleton as chains of cells that run between junctions and ends. A cell is its index in the flattened image."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable

import cv2
import numpy as np

Chain = list[int]

_SMOOTHING = 4  # cells to either side
_TOLERANCE = 0.3  # cells by which leaving out points may shift a line


def trace(skeleton: np.ndarray) -> list[Chain]:
    """Every link between two cells that share a side is in exactly one chain."""
    flat, width = skeleton.ravel(), skeleton.shape[1]
    cells = np.flatnonzero(flat)
    around = cells[:, None] + np.array([1, width, -1, -width])
    linked = flat[around]
    plain = linked.sum(axis=1) == 2
    # A plain cell is left towards the sum of its two neighbours less the one that it was entered from.
    onward = dict(zip(cells[plain].tolist(), (around * linked).sum(axis=1)[plain].tolist(), strict=True))

    def follow(start: int, step: int) -> Chain:
        chain = [start, step]
        while step in onward:
            start, step = step, onward.pop(step) - start
            chain.append(step)
        return chain

    chains, arrived = [], set()
    node, side = np.nonzero(linked & ~plain[:, None])
    for start, step in zip(cells[node].tolist(), around[node, side].tolist(), strict=True):
        if (start, step) not in arrived:
            chains.append(follow(start, step))
            arrived.add((chains[-1][-1], chains[-1][-2]))
    while onward:  # what is left are rings without a junction
        start, _ = onward.popitem()
        chains.append(follow(start, next(start + way for way in (1, width, -1, -width) if flat[start + way])))
    return chains


def open_loops(chains: list[Chain], is_minor: Callable[[Chain], bool]) -> list[Chain]:
    """Drop the longest chain of every loop that has only minor ones (Kruskal), which disconnects nothing."""
    parent: dict[int, int] = {}

    def root(cell: int) -> int:
        while (above := parent.get(cell, cell)) != cell:
            parent[cell] = cell = parent.get(above, above)
        return cell

    kept = []
    for chain in sorted(chains, key=len):
        if is_minor(chain):
            one, other = root(chain[0]), root(chain[-1])
            if one == other:
                continue
            parent[one] = other
        kept.append(chain)
    return join(kept)


def prune(chains: list[Chain], is_spur: Callable[[Chain], bool]) -> list[Chain]:
    """Remove the dead ends that `is_spur` names, given each from its junction to its tip, until there are none."""
    while True:
        meeting = _meeting(chains)
        spurs: set[int] = set()
        for cell, here in meeting.items():
            if len(here) > 2:
                outward = {index: _leaving(cell, chains[index]) for index in here}
                found = [index for index, way in outward.items() if len(meeting[way[-1]]) == 1 and is_spur(way)]
                found.sort(key=lambda index: len(chains[index]))
                spurs.update(found[:-2] if len(found) == len(here) else found)  # a small room keeps one line across
        if not spurs:
            return chains
        chains = join([chain for index, chain in enumerate(chains) if index not in spurs])


def join(chains: list[Chain]) -> list[Chain]:
    """Make one chain of those that meet where nothing else does."""
    meeting = _meeting(chains)
    unused = dict(enumerate(chains))
    joined = []
    while unused:
        _, chain = unused.popitem()
        for _ in ("one end", "the other"):
            chain = chain[::-1]
            while len(here := meeting[chain[-1]]) == 2 and (following := [i for i in here if i in unused]):
                chain += _leaving(chain[-1], unused.pop(following[0]))[1:]
        joined.append(chain)
    return joined


def polylines(cells: np.ndarray, leeway: np.ndarray, lengths: np.ndarray) -> list[np.ndarray]:
    """Smooth lines of few points for chains of these `lengths`, whose rows and columns follow each other in `cells`.

    The ends stay put, and no line strays from a cell by more than that cell's `leeway`: half to smooth, half to thin.
    """
    index, stops = np.arange(len(cells)), np.cumsum(lengths)
    starts = stops - lengths
    reach = np.minimum(np.minimum(index - starts.repeat(lengths), stops.repeat(lengths) - 1 - index), _SMOOTHING)
    sums = np.vstack([(0, 0), cells.cumsum(axis=0)])
    shift = (sums[index + reach + 1] - sums[index - reach]) / (2 * reach + 1)[:, None] - cells
    allowed = np.minimum.reduce([np.roll(leeway, by) for by in (-1, 0, 1)]) / 2  # a point also moves both its links
    smooth = cells + shift * (allowed / np.maximum(np.linalg.norm(shift, axis=1), allowed))[:, None]
    tolerances = np.minimum(np.minimum.reduceat(leeway, starts) / 2, _TOLERANCE)
    return list(map(_simplified, np.split(smooth.astype(np.float32), stops[:-1]), tolerances.tolist()))


def _simplified(line: np.ndarray, tolerance: float) -> np.ndarray:
    if (line[0] == line[-1]).all():  # OpenCV would move the start of a closed line
        half = len(line) // 2
        return np.concatenate([_simplified(line[: half + 1], tolerance), _simplified(line[half:], tolerance)[1:]])
    return cv2.approxPolyDP(line, tolerance, closed=False).reshape(-1, 2).astype(float)


def _meeting(chains: list[Chain]) -> dict[int, list[int]]:
    """The chains that end at each cell; a ring counts twice."""
    meeting = defaultdict(list)
    for index, chain in enumerate(chains):
        meeting[chain[0]].append(index)
        meeting[chain[-1]].append(index)
    return meeting


def _leaving(cell: int, chain: Chain) -> Chain:
    return chain if chain[0] == cell else chain[::-1]
