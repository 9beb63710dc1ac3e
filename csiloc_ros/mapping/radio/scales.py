"""Learn a site's length scales by predicting each fold of its survey from the others."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cache

import numpy as np
from scipy import optimize
from scipy.spatial import cKDTree

from csiloc_ros.mapping.radio.baseline import Baseline
from csiloc_ros.mapping.radio.interpolation import hearing_chance, held_out_misses, nearest_spots
from csiloc_ros.mapping.radio.spots import Heard, Spots
from csiloc_ros.maps.floors import FLOOR_HEIGHT, stack_floors
from csiloc_ros.maps.radio.fingerprints import Fingerprints
from csiloc_ros.maps.radio.radio_map import Scales
from csiloc_ros.maps.radio.shape_map import GRAIN

_TRIAL_TRANSMITTERS, _TRIAL_SPOTS = 40, 250  # the sample that is predicted, for speed
_GAP_AND_HOLE = 0.8, 0.99  # quantiles of the distances between folds
_WIDEST_HOLE = 3.0  # gaps; a wider one is not bridged
_FADING = 0.5  # m; finer detail is multipath, which a level does not repeat however dense the survey
_FINEST = 0.1  # of the site's extent, if that is less
_LONGEST, _LONGEST_HEARING = 50.0, 8.0  # gaps: the bounds of the length scales
_FOR_LOCATING = 0.7  # the hearing length that predicts best is smoother than the one that tells places apart best
_NUGGET, _NUGGET_LIMITS = 0.1, (0.01, 2.0)  # where its search starts, and stays
_AMPLITUDE = 8.0  # dB, for a survey too small to tell
_TOLERANCE = 0.15  # share to which a scale is found


def survey_gaps(fingerprints: Fingerprints, fold: np.ndarray) -> tuple[float, float]:
    """Metres from a place in one fold to the nearest in any other: as a rule, and in the survey's holes."""
    places, first = np.unique(stack_floors(fingerprints.xy, fingerprints.floor), axis=0, return_index=True)
    gaps = [cKDTree(places[~out]).query(places[out])[0] for out in _held_out(fold[first])]
    distance = np.concatenate([[], *gaps])
    distance = distance[distance < FLOOR_HEIGHT]
    finest = np.clip(_FINEST * np.ptp(fingerprints.xy, axis=0).max(), GRAIN, _FADING)
    gap, hole = np.quantile(distance, _GAP_AND_HOLE).clip(finest).tolist() if len(distance) else (1.0, 1.0)
    return gap, min(hole, _WIDEST_HOLE * gap)


def learn_scales(spots: Spots, baseline: Baseline, gap: float) -> Scales:
    hearing_length = _learn_hearing_length(spots, gap)
    trials = _level_trials(spots, baseline)
    if not trials:  # too few spots to predict one from another
        return Scales(hearing_length, 2 * gap, _NUGGET, _AMPLITUDE, gap)

    @cache
    def residuals(length: float, nugget: float) -> np.ndarray:
        return np.hstack([held_out_misses(trial, length, nugget) for trial in trials])

    def error(length: float, nugget: float) -> float:
        return float(np.abs(residuals(length, nugget)[0]).mean())

    length = _minimise(lambda each: error(each, _NUGGET), gap / 2, _LONGEST * gap)
    nugget = _minimise(lambda each: error(length, each), *_NUGGET_LIMITS)
    length = _minimise(lambda each: error(each, nugget), length / 2, length * 2)
    residual, variance = residuals(length, nugget)
    amplitude = max(float(np.mean(np.abs(residual) / np.sqrt(variance * 2 / np.pi))), 1.0)
    return Scales(hearing_length, length, nugget, amplitude, gap)


def _learn_hearing_length(spots: Spots, gap: float) -> float:
    splits = [(spots[~out], spots[out]) for out in _held_out(spots.fold)]
    trials = [(kept, nearest_spots(kept, left.places), left.heard_share) for kept, left in splits]

    def brier(length: float) -> float:
        return sum((hearing_chance(kept, *near, length) - seen).power(2).sum() for kept, near, seen in trials)

    return _FOR_LOCATING * _minimise(brier, gap / 4, _LONGEST_HEARING * gap) if trials else gap


def _level_trials(spots: Spots, baseline: Baseline) -> list[Heard]:
    """A sample of transmitters less their prior mean, the widely heard ones more likely."""
    evenly = np.linspace(0, spots.heard.nnz, _TRIAL_TRANSMITTERS, endpoint=False)
    trials = []
    for transmitter in np.unique(np.searchsorted(spots.heard.indptr, evenly, side="right") - 1):
        known = spots.of(transmitter)
        near = np.argsort(np.linalg.norm(known.places - known.places[known.levels.argmax()], axis=1))[:_TRIAL_SPOTS]
        if np.ptp(known.fold[near]):
            usual = baseline.through(transmitter, known)(known.places)
            trials.append(known._replace(levels=known.levels - usual).at(near))
    return trials


def _held_out(fold: np.ndarray) -> Iterator[np.ndarray]:
    numbers = np.unique(fold)
    return (fold == number for number in numbers if len(numbers) > 1)


def _minimise(loss: Callable[[float], float], low: float, high: float) -> float:
    best = optimize.minimize_scalar(
        lambda log: loss(float(np.exp(log))),
        bounds=np.log([low, high]),
        method="bounded",
        options={"xatol": _TOLERANCE},
    )
    return float(np.exp(best.x))
