"""One transmitter's power may say nothing about places that were not surveyed. Then the model must not pretend."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from csiloc_ros.maps.radio.fingerprints import Fingerprints
from csiloc_ros.maps.radio.folds import visits
from csiloc_ros.maps.radio.radio_map import RadioModel

_CHANCE, _PROOF = 1.0, 3.0  # standard errors


def as_far_as_proven(model: RadioModel, scans: Fingerprints) -> RadioModel:
    """With its cues muted unless their fixes beat the middle of the survey, over the visits that were left out."""
    calibration, trials = model.calibration, model.calibration.trials
    visit = visits(scans.t, scans.xy, scans.floor)[cKDTree(scans.xy).query(trials.xy)[1]]
    numbers, visit = np.unique(visit, return_inverse=True)
    if len(numbers) < 2:
        return model
    by_middle = np.linalg.norm(trials.xy - np.unique(scans.xy, axis=0).mean(axis=0), axis=1)
    gain = np.bincount(visit, by_middle - trials.error) / np.bincount(visit)
    significance = gain.mean() / (gain.std(ddof=1) / np.sqrt(len(gain)) + 1e-9)
    others = np.median(np.diff(scans.levels.tocsr().indptr)) - 1  # each further transmitter is reason to expect a gain
    trust = float(np.interp(significance + others, (_CHANCE, _PROOF), (0, 1)))
    return replace(model, calibration=replace(calibration, weights=trust**2 * calibration.weights))
