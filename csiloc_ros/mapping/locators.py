"""What a survey of bearings adds to the anchors: how each hangs, how it errs, and the places that were not given."""

from __future__ import annotations

import warnings

import numpy as np
from scipy.optimize import least_squares

from csiloc_ros.errors import InputWarning
from csiloc_ros.mapping.field import fit_field
from csiloc_ros.mapping.trilateration import FEWEST_PLACES, width_of
from csiloc_ros.maps.anchors import NO_RANGING, Anchors
from csiloc_ros.maps.field import Locators
from csiloc_ros.maps.survey import BearingReadings
from csiloc_ros.models.sensors.bearings import angles_to, wrapped
from csiloc_ros.models.sensors.region import grid_around

_FINEST = 0.03  # rad
_NOISE = 0.1  # rad, for the robust fit
_TRIED = 400  # readings
_AGREES = 0.75  # the least mean cosine of an anchor's errors
_NARROWEST = 0.3  # m, as a standard deviation, to either side of a line through the places
_NEAR = 10.0  # m around them, within which an unknown anchor is looked for


def fit_locators(anchors: Anchors | None, survey: BearingReadings, height: float) -> Locators | None:
    listed = anchors or NO_RANGING.anchors
    ids, more = np.r_[listed.ids, new := np.setdiff1d(survey.id, listed.ids)], np.full(len(new), np.nan)
    xyz, yaw = (
        np.r_[listed.xyz, np.c_[more, more, more]],
        np.r_[np.nan * listed.xyz[:, 0] if listed.yaw is None else listed.yaw, more],
    )
    floor, errors = (
        np.r_[0 * listed.xyz[:, 0] if listed.floor is None else listed.floor, np.zeros(len(new))].astype(int),
        [],
    )
    for row, name in enumerate(ids):
        own = survey.take(survey.id == name)
        if len(own) and (row >= len(listed.ids) or listed.floor is None):
            floor[row] = np.quantile(own.floor, 0.5).round()
        if len(own := own.take(own.floor == floor[row])):
            xyz[row, :2], yaw[row] = _hung(own, xyz[row, :2], yaw[row])
        if np.isnan(xyz[row, 0]):
            problem = f"anchor {name} is left out: its bearings do not meet in one place; list it in --anchors"
            warnings.warn(problem, InputWarning, stacklevel=2)
            continue
        azimuth, elevation = angles_to(xyz[row], yaw[row], own.xy @ [1, 1j], own.yaw, height)
        misses = np.c_[wrapped(own.azimuth - azimuth), own.elevation - elevation]
        own, misses = own.take(is_known := np.isfinite(misses[:, 0])), misses[is_known]
        errors.append(fit_field(own, misses, _FINEST) if len(own) else None)
    placed = Anchors(ids, xyz, floor if listed.floor is not None or floor.any() else None, yaw).take(
        np.isfinite(xyz[:, 0])
    )
    return Locators(placed, tuple(errors)) if len(placed.ids) else None


def _hung(own: BearingReadings, xy: np.ndarray, yaw: float) -> tuple[np.ndarray, float]:
    """An anchor's place and yaw. Unless a yaw was given, the readings say whether it is the one that measures."""
    own = own.take(slice(None, None, len(own) // _TRIED + 1))
    points, is_placed = own.xy @ [1, 1j], np.isfinite(xy[0])
    if len(np.unique(points)) < FEWEST_PLACES or not (is_placed or width_of(points) > _NARROWEST):
        return xy, yaw
    places = xy[None] if is_placed else grid_around(own.xy, _NEAR)[0]
    away = np.exp(1j * np.angle(points - (places @ [1, 1j])[:, None]))
    by_anchor = (away * np.exp(-1j * own.azimuth)).mean(axis=1)
    by_device = np.nan_to_num(-away * np.exp(-1j * (own.azimuth + own.yaw))).mean(axis=1).real
    measures = np.isfinite(yaw) or abs(by_anchor).max() > max(by_device.max(), _AGREES * is_placed)
    if is_placed and not (
        measures and (np.isfinite(yaw) or np.isfinite(own.yaw).any() or width_of(points) > _NARROWEST)
    ):
        return xy, yaw
    best = (agreement := abs(by_anchor) if measures else by_device).argmax()
    if agreement[best] < _AGREES:
        return xy, yaw

    def unpacked(state: np.ndarray) -> tuple[np.ndarray, float]:
        return xy if is_placed else state[:2], float(state[2]) if measures else np.nan

    def misses(state: np.ndarray) -> np.ndarray:
        place, facing = unpacked(state)
        return np.nan_to_num(wrapped(own.azimuth - angles_to(np.r_[place, 0], facing, points, own.yaw, 0)[0]))

    return unpacked(
        least_squares(misses, np.r_[places[best], np.angle(by_anchor[best])], loss="cauchy", f_scale=_NOISE).x
    )
