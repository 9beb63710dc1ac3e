"""Fit a radio map to a survey, and find by cross-validation how far to believe it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from csiloc_ros.mapping.radio.aliases import find_radios, merged
from csiloc_ros.mapping.radio.baseline import Baseline
from csiloc_ros.mapping.radio.devices import equalised
from csiloc_ros.mapping.radio.fields import coverage, fit_radio_map, lattice_for
from csiloc_ros.mapping.radio.scales import learn_scales, survey_gaps
from csiloc_ros.mapping.radio.spots import Spots
from csiloc_ros.mapping.radio.weighting import Trial, calibrate
from csiloc_ros.maps.anchors import Anchors
from csiloc_ros.maps.radio.fingerprints import Fingerprints
from csiloc_ros.maps.radio.folds import folds_of, visits
from csiloc_ros.maps.radio.radio_map import RadioMap, RadioModel
from csiloc_ros.positioning.default.cues import CueMeter
from csiloc_ros.progress import Progress
from csiloc_ros.settings import Settings

_TRIALS = 1000
_OTHER_DEVICE = 2.3  # dB at a firmness of 1: trials are shifted, so that the weights suit other receivers too


def fit_radio_model(
    fingerprints: Fingerprints, anchors: Anchors | None, firmness: float, progress: Progress
) -> RadioModel:
    radios = find_radios(fingerprints)
    scans = merged(radios, fingerprints)
    fold = folds_of(visits(scans.t, scans.xy, scans.floor))
    gap, hole = survey_gaps(scans, fold)
    levelled, size = equalised(scans, gap), 0.7 * gap
    spots = Spots.pool(levelled, fold, size)
    baseline = Baseline.fit(spots, scans.ids, anchors, Settings.receiver_height)
    scales = learn_scales(spots, baseline, gap)
    lattice = lattice_for(spots, scales, hole)

    rng = np.random.default_rng(0)
    tried, log_prior = _spread_over_places(scans, rng), np.log(coverage(spots, scales, lattice))
    trials: list[Trial] = []
    for number in progress(np.unique(fold).tolist() if np.ptp(fold) else [], "cross-validating"):
        without = fit_radio_map(radios, spots[spots.fold != number], baseline, scales, lattice)
        trials += _trials(without, log_prior, scans, tried[fold[tried] == number], firmness, rng)
    calibration = calibrate(trials, firmness, lattice.spacing)

    led = replace(levelled, xy=levelled.xy + calibration.lead * levelled.velocity)
    return RadioModel(
        fit_radio_map(radios, Spots.pool(led, fold, size), baseline, scales, lattice), log_prior, calibration
    )


def _spread_over_places(scans: Fingerprints, rng: np.random.Generator) -> np.ndarray:
    """Scans to try, such that a long stay at one place does not crowd out the others."""
    _, place, count = np.unique(scans.xy, axis=0, return_inverse=True, return_counts=True)
    return np.argsort(rng.exponential(size=len(scans)) * count[place.ravel()])[:_TRIALS]


def _trials(
    radio_map: RadioMap,
    log_prior: np.ndarray,
    scans: Fingerprints,
    rows: np.ndarray,
    firmness: float,
    rng: np.random.Generator,
) -> Iterator[Trial]:
    meter, lattice = CueMeter(radio_map), radio_map.lattice
    for row, true in zip(rows, lattice.nearest(scans.xy[rows], scans.floor[rows]), strict=True):
        radio, rssi = radio_map.heard_in(scans.scan(row))
        if len(radio) and true >= 0:
            agreement = meter.measure(radio, rssi + rng.normal(0, _OTHER_DEVICE / firmness**0.5), firmness)
            yield Trial.of(agreement, lattice, log_prior, true, scans.xy[row], scans.velocity[row])
