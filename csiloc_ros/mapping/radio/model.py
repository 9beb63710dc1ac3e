"""Fit a radio map to a survey, and find by cross-validation how far to believe it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from csiloc_ros.mapping.radio.aliases import find_radios, merged
from csiloc_ros.mapping.radio.baseline import Baseline
from csiloc_ros.mapping.radio.devices import equalised
from csiloc_ros.mapping.radio.fields import NOWHERE, coverage, fit_radio_maps, lattice_for
from csiloc_ros.mapping.radio.interpolation import NO_FOLD, nearness
from csiloc_ros.mapping.radio.scales import learn_scales, survey_gaps
from csiloc_ros.mapping.radio.spots import Spots
from csiloc_ros.mapping.radio.weighting import Trial, calibrate
from csiloc_ros.maps.anchors import Anchors
from csiloc_ros.maps.floors import stack_floors
from csiloc_ros.maps.radio.fingerprints import Fingerprints
from csiloc_ros.maps.radio.folds import SAME_SPOT, folds_of, visits
from csiloc_ros.maps.radio.lattice import Lattice
from csiloc_ros.maps.radio.radio_map import RadioMap, RadioModel
from csiloc_ros.models.sensors.fingerprint.cues import CueMeter
from csiloc_ros.progress import Progress

_TRIALS = 1000  # scans that are held out and located
_OTHER_DEVICE = 2.3  # dB at a firmness of 1: trials are shifted, so that the weights suit other receivers too
_TRODDEN = 2.5, 2.0  # the width and tail of the kernel about the surveyed ways
_HALF_DIAGONAL = 0.6  # cells, roughly: how far a cell's centre may be from a way that crosses it
_SPOT = 0.7  # of the survey's gap: the side of a square whose scans are pooled


def fit_radio_model(
    fingerprints: Fingerprints, anchors: Anchors | None, height: float, firmness: float, progress: Progress
) -> RadioModel:
    radios = find_radios(fingerprints)
    scans = merged(radios, fingerprints)
    fold = folds_of(visits(scans.t, scans.xy, scans.floor))
    gap, hole = survey_gaps(scans, fold)
    levelled = equalised(scans, gap)
    spots = Spots.pool(levelled, fold, _SPOT * gap)
    baseline = Baseline.fit(spots, scans.ids, anchors, height)
    scales = learn_scales(spots, baseline, gap)
    lattice = lattice_for(spots, scales, hole)

    rng = np.random.default_rng(0)
    tried, log_prior = _spread_over_places(scans, rng), np.log(coverage(spots, gap, lattice))
    trials: list[Trial] = []
    if len(folds := np.unique(fold).tolist()) > 1:
        maps = fit_radio_maps(radios, spots, baseline, scales, lattice, folds)
        for number in progress(folds, "cross-validating"):
            trials += _trials(next(maps), log_prior, scans, tried[fold[tried] == number], firmness, rng)
    calibration = calibrate(trials, firmness, lattice.spacing)

    led = replace(levelled, xy=levelled.xy + calibration.lead * levelled.velocity)
    (whole,) = fit_radio_maps(radios, Spots.pool(led, fold, _SPOT * gap), baseline, scales, lattice, [NO_FOLD])
    model = RadioModel(whole, log_prior, calibration, log_prior)
    return replace(model, log_trodden=_log_trodden(scans, lattice, min(model.usual_error, gap)))


def _log_trodden(scans: Fingerprints, lattice: Lattice, resolution: float) -> np.ndarray:
    """Falls off with the distance from the nearest surveyed place, as sharply as fixes can tell that distance."""
    places = cKDTree(np.unique(stack_floors(scans.xy, scans.floor), axis=0))
    spacing = float(np.nan_to_num(np.median(places.query(places.data, [2])[0]), posinf=0))
    away = places.query(stack_floors(lattice.xy, lattice.floor))[0]
    return np.log(
        np.maximum(nearness(away / max(resolution, spacing, _HALF_DIAGONAL * lattice.spacing), *_TRODDEN), NOWHERE)
    )


def _spread_over_places(scans: Fingerprints, rng: np.random.Generator) -> np.ndarray:
    """Scans to try, such that a long stay at one place does not crowd out the others."""
    _, place, count = np.unique(scans.xy // SAME_SPOT, axis=0, return_inverse=True, return_counts=True)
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
