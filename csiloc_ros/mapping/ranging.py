"""What a survey of ranges adds to the anchors: their offsets, and the positions of those that were not given."""

from __future__ import annotations

import warnings

import numpy as np
from scipy import optimize

from csiloc_ros.errors import InputWarning
from csiloc_ros.maps.anchors import NO_RANGING, Anchors, Ranging
from csiloc_ros.maps.survey import RangeReadings

_DIRECT = 0.2  # quantile of the errors at which paths are taken to be direct


def fit_ranging(anchors: Anchors | None, survey: RangeReadings | None, height: float) -> Ranging | None:
    if survey is not None:
        anchors = _with_unlisted(anchors or NO_RANGING.anchors, survey)
    if anchors is None or not len(anchors.ids):
        return None
    offsets = np.zeros(len(anchors.ids))
    for row, name in enumerate(anchors.ids):
        if survey is not None and (ours := survey.id == name).any():
            errors = survey.range[ours] - anchors.distances(survey.xy[ours], height, np.array([row]))[:, 0]
            offsets[row] = np.quantile(errors, _DIRECT)
    return Ranging(anchors, offsets)


def _with_unlisted(anchors: Anchors, survey: RangeReadings) -> Anchors:
    ids, xyz = anchors.ids.tolist(), anchors.xyz.tolist()
    for name in np.setdiff1d(survey.id, anchors.ids).tolist():
        xy, ranges = survey.xy[survey.id == name], survey.range[survey.id == name]
        if len(np.unique(xy, axis=0)) < 5 or np.linalg.eigvalsh(np.cov(xy.T))[0] < 1:
            problem = f"anchor {name} is left out: its surveyed places are too few or in one line; list it in --anchors"
            warnings.warn(problem, InputWarning, stacklevel=2)
        else:
            ids.append(name)
            xyz.append([*_trilaterate(xy, ranges), np.nan])
    floors = [int(np.median(survey.floor[survey.id == name])) for name in ids[len(anchors.ids) :]]
    floor = None if anchors.floor is None else np.r_[anchors.floor, floors].astype(int)
    return Anchors(np.array(ids, str), np.reshape(xyz, (-1, 3)), floor)


def _trilaterate(xy: np.ndarray, ranges: np.ndarray) -> np.ndarray:
    """With an unknown offset, from several sides of the place where the range was shortest."""
    nearest = xy[np.argsort(ranges)[len(ranges) // 50]]

    def residuals(guess: np.ndarray) -> np.ndarray:
        errors = ranges - np.hypot(*(xy - nearest - guess[:2]).T) - guess[2]
        return np.where(errors < 0, 2 * errors, errors)  # too short is less excusable than too long

    starts = [(x, y, 0.0) for x in (-3.0, 3.0) for y in (-3.0, 3.0)]
    best = min((optimize.least_squares(residuals, start, loss="cauchy") for start in starts), key=lambda fit: fit.cost)
    return nearest + best.x[:2]
