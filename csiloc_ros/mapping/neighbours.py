"""Find out whether a survey's nearest neighbours place a receiver better than the radio's own model does."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import product

import numpy as np
from scipy.spatial import cKDTree
from scipy.special import chdtri

from csiloc_ros.maps.floors import FLOOR_HEIGHT, stack_floors
from csiloc_ros.maps.radio.folds import PASS, SAME_SPOT
from csiloc_ros.maps.radio.neighbours import NeighbourMap
from csiloc_ros.maps.radio.radio_map import RadioModel
from csiloc_ros.maps.site import Site
from csiloc_ros.maps.survey import CsiReadings, RangeReadings, Readings
from csiloc_ros.measurements import Range, RangeSet
from csiloc_ros.models.sensors.choice import of_ranges
from csiloc_ros.models.sensors.neighbours import neighbours_fix
from csiloc_ros.settings import Settings
from csiloc_ros.signals.csi_features import amplitudes

_ROWS, _TRIALS = 3000, 120
_SHARPNESS = (20.0, 8.0, 3.0)
_POWER = (0.3, 1.0, 0.0)  # weights of a dB, beside amplitudes of about 1
_PAUSE = 5.0  # s that end a visit
_GAIN = 0.95  # share of the error that a choice must get below, to be preferred to one before it


def csi_neighbours(csi: CsiReadings, power: RadioModel, window: float) -> NeighbourMap | None:
    """By amplitudes, which outlast a restart of the card, and by power as far as that helps."""
    errors, tones = power.calibration.trials.error, csi.csi[0].size
    weightings = [np.r_[np.ones(tones), each] for each in _POWER]
    rival = float(errors.mean()) if len(errors) else 0.0
    return _fitted(csi, lambda own: amplitudes(csi.rssi[own], csi.csi[own]), weightings, window, lambda _: rival)


def range_neighbours(ranges: RangeReadings, site: Site, settings: Settings) -> NeighbourMap | None:
    """A blocked path is as long each time that one comes to the same place."""

    def rival(windows: list[np.ndarray]) -> float:
        (sensor,), errors = of_ranges(site, settings), []
        for own in windows:
            heard = map(Range, ranges.t[own].tolist(), ranges.id[own].tolist(), ranges.range[own].tolist())
            if fix := sensor.locate(RangeSet(0, tuple(heard))):
                errors.append(np.hypot(*(fix.xy - ranges.xy[own[0]])))
        return float(np.mean(errors or 0))

    return _fitted(ranges, lambda own: ranges.range[own, None], [np.ones(1)], settings.range_window, rival)


def _fitted(
    readings: Readings,
    features: Callable[[np.ndarray], np.ndarray],
    weightings: Sequence[np.ndarray],
    window: float,
    rival: Callable[[list[np.ndarray]], float],
) -> NeighbourMap | None:
    """None unless it beats the `rival`'s mean error on the windows that are tried. Readings go by their numbers."""
    order = np.lexsort((readings.t, readings.device))
    t, steps = readings.t[order], np.hypot(*np.diff(readings.xy[order], axis=0).T)
    leaps = np.r_[False, (abs(np.diff(t)) > _PAUSE) | (steps > SAME_SPOT + 3 * np.diff(t))]
    visit = np.cumsum(leaps | np.r_[False, (np.diff(t // PASS) != 0) & (steps > 0)])
    starts = np.flatnonzero(np.diff(visit, prepend=-1) | (np.diff(t // max(window, 1e-3), prepend=np.nan) != 0))
    kept = slice(None, None, len(starts) // _ROWS + 1)
    windows = np.split(order, starts[1:])[kept]
    first, visit = np.array([each[0] for each in windows]), visit[starts[kept]]
    places = np.unique(stack_floors(readings.xy[first], readings.floor[first]), axis=0)
    if len(places) < 2 or not np.ptp(visit):
        return None
    spacing = float(np.median(cKDTree(places).query(places, [2])[0].clip(SAME_SPOT, FLOOR_HEIGHT)))
    blank = NeighbourMap(
        np.unique(readings.id), np.empty(0), np.empty(0), readings.xy[first], readings.floor[first], spacing
    )
    rows = np.array([blank.pooled(readings.id[each], features(each)) for each in windows], np.float32)
    tried = np.unique(np.linspace(0, len(rows) - 1, _TRIALS).astype(int))

    best = replace(blank, error=rival([windows[each] for each in tried]))
    for weights, sharpness in product(weightings, _SHARPNESS):
        trial = replace(blank, features=rows, weights=weights, sharpness=sharpness)
        if sharpness == _SHARPNESS[0]:
            distances = np.where(visit[tried, None] == visit, np.inf, trial.log_distances(rows[tried]))
        if (judged := _judged(trial, distances, blank.xy[tried])).error < _GAIN * best.error - SAME_SPOT:
            best = judged
    return best if len(best.features) else None


def _judged(trial: NeighbourMap, distances: np.ndarray, truth: np.ndarray) -> NeighbourMap:
    """With its error, and an ellipse that holds 95% of the truths. A trial without neighbours has them all."""
    fixes = [neighbours_fix(trial, 0, each if np.isfinite(each).any() else np.zeros(len(each))) for each in distances]
    miss = np.array([fix.xy for fix in fixes]) - truth
    error = float(np.hypot(*miss.T).mean())
    covariances = np.array([fix.covariance for fix in fixes]) + np.eye(2) * (error / 2) ** 2
    squares = np.einsum("ni,nij,nj->n", miss, np.linalg.inv(covariances), miss)
    return replace(trial, error=error, inflation=max(float(np.quantile(squares, 0.95) / chdtri(2, 0.05)), 1.0))
