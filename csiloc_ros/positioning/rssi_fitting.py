"""Fit a radio map to a survey, and find by cross-validation how far to believe it."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from csiloc_ros.maps.calibration import Calibration
from csiloc_ros.maps.fingerprints import Fingerprints
from csiloc_ros.maps.folds import folds_of, visits
from csiloc_ros.maps.radio_map import RadioMap, RadioModel, lattice_for
from csiloc_ros.maps.scales import learn_scales, survey_gap
from csiloc_ros.maps.spots import Spots
from csiloc_ros.positioning.cues import CueMeter
from csiloc_ros.positioning.weighting import Trial, calibrate

_TRIALS = 1000
_USUAL_WEIGHTS = np.array([1.5, 1.0, 0.6, 0.6, 1.0, 0.7])
_OTHER_DEVICE = 3.0  # dB: each trial is shifted at random, so that the weights do not suit the surveyor's alone


def fit_radio_model(fingerprints: Fingerprints) -> RadioModel:
    fold = folds_of(visits(fingerprints.t, fingerprints.xy, fingerprints.floor))
    gap = survey_gap(fingerprints, fold)
    spots = Spots.pool(fingerprints, fold, size=gap * 0.7)
    scales = learn_scales(spots, gap)
    lattice = lattice_for(spots, scales)
    radio_map = RadioMap.fit(fingerprints.ids, spots, scales, lattice)
    rng = np.random.default_rng(0)
    tried = _spread_over_places(fingerprints, rng)
    trials: list[Trial] = []
    for number in np.unique(fold) if np.ptp(fold) else ():
        without = RadioMap.fit(fingerprints.ids, spots[spots.fold != number], scales, lattice)
        trials += _trials(without, radio_map, fingerprints, tried[fold[tried] == number], rng)
    return RadioModel(radio_map, calibrate(trials, _USUAL_WEIGHTS, lattice.spacing))


def _spread_over_places(fingerprints: Fingerprints, rng: np.random.Generator) -> np.ndarray:
    """Scans to try, such that a long stay at one place does not crowd out the others."""
    _, place, scans = np.unique(fingerprints.xy, axis=0, return_inverse=True, return_counts=True)
    return np.argsort(rng.exponential(size=len(fingerprints)) * scans[place.ravel()])[:_TRIALS]


def _trials(
    without: RadioMap, whole: RadioMap, fingerprints: Fingerprints, rows: np.ndarray, rng: np.random.Generator
) -> Iterator[Trial]:
    meter, lattice, log_prior = CueMeter(without), whole.lattice, np.log(whole.surveyed)
    for row, true in zip(rows, lattice.nearest(fingerprints.xy[rows], fingerprints.floor[rows]), strict=True):
        scan = fingerprints.scan(row)
        columns = without.columns(scan.ids)
        if (known := columns >= 0).any() and true >= 0:
            cues = meter.measure(columns[known], scan.rssi[known] + rng.normal(0, _OTHER_DEVICE)).cues
            yield Trial.among(lattice.xy, lattice.floor, cues, log_prior, fingerprints.xy[row], true)
