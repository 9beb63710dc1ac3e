"""What a survey of ranges adds to the anchors: their offsets, and the places and floors that were not given."""

from __future__ import annotations

import warnings

import numpy as np

from csiloc_ros.errors import InputWarning
from csiloc_ros.mapping.trilateration import FEWEST_PLACES, offset_of, trilaterate, width_of
from csiloc_ros.maps.anchors import NO_RANGING, Anchors, Ranging
from csiloc_ros.maps.survey import RangeReadings

_NARROWEST = 1.0  # m, as a standard deviation: places that spread less to either side leave a mirror image


def fit_ranging(anchors: Anchors | None, survey: RangeReadings | None, height: float) -> Ranging | None:
    """Only the ranges on an anchor's own floor count, as they do in locating."""
    if survey is None:
        return Ranging(anchors, np.zeros(len(anchors.ids))) if anchors and len(anchors.ids) else None
    listed = anchors or NO_RANGING.anchors
    ids = np.r_[listed.ids, np.setdiff1d(survey.id, listed.ids)]
    xyz, offsets = np.r_[listed.xyz, np.full((len(ids) - len(listed.ids), 3), np.nan)], np.zeros(len(ids))
    floor = floors_of(ids, listed, survey.id, survey.floor, survey.range)
    for row, name in enumerate(ids):
        ours = survey.take((survey.id == name) & (floor is None or survey.floor == floor[row]))
        places = ours.xy @ [1, 1j]
        if row < len(listed.ids):
            offsets[row] = offset_of(ours.range - listed.distances(ours.xy, height, np.array([row]))[:, 0])
        elif len(np.unique(places)) >= FEWEST_PLACES and width_of(places) >= _NARROWEST:
            point, offsets[row], _ = trilaterate(places, ours.range, has_offset=True)
            xyz[row, :2] = point.real, point.imag
        else:
            problem = f"anchor {name} is left out: its surveyed places are too few or in one line; list it in --anchors"
            warnings.warn(problem, InputWarning, stacklevel=2)
    placed = np.isfinite(xyz[:, 0])
    return Ranging(Anchors(ids, xyz, floor).take(placed), offsets[placed]) if placed.any() else None


def floors_of(
    ids: np.ndarray, listed: Anchors, heard: np.ndarray, floor: np.ndarray, metres: np.ndarray
) -> np.ndarray | None:
    """As listed, or else where the ranges to an anchor are most and shortest. None if all is on floor 0, unnamed."""
    if listed.floor is None and not floor.any():
        return None
    floors = {} if listed.floor is None else dict(zip(listed.ids, listed.floor, strict=True))
    numbers, floor = np.unique(floor, return_inverse=True)
    for name in set(heard) - set(floors):
        floors[name] = numbers[np.bincount(floor, (heard == name) / (1 + abs(metres)) ** 2).argmax()]
    if (unheard := [name for name in ids if name not in floors]) and len(numbers) > 1:
        problem = f"no range tells the floor of {', '.join(unheard)}, so it is taken to be {numbers[0]}"
        warnings.warn(f"{problem}; give the anchors a column floor", InputWarning, stacklevel=2)
    return np.array([floors[name] if name in floors else numbers[0] for name in ids], int)
