"""Scans as evidence, while learning how this receiver differs from the surveyor's."""

from __future__ import annotations

import math

import numpy as np
from scipy.special import logsumexp

from csiloc_ros.maps.radio_map import RadioModel
from csiloc_ros.measurements import Scan
from csiloc_ros.positioning.cues import CueMeter
from csiloc_ros.signals.freshness import Cache
from csiloc_ros.tracking.default.evidence import Evidence, Places

K = dict(dist=1.0, time=10.0, blur=0.3, firm=5.0, mem=30.0, prior=0.5, lag=1.0, gain=1.0)


class RssiSensor:
    def __init__(self, model: RadioModel) -> None:
        self._map, self._weights = model.map, model.calibration.weights
        self._meter = CueMeter(model.map)
        self._cache = Cache()
        lattice, self._log_prior = model.map.lattice, np.log(model.map.surveyed)
        self._places = Places(lattice.xy, lattice.floor, self._log_prior - logsumexp(self._log_prior), lattice.spacing)
        errors = model.calibration.trials.error
        self._usual_error = max(float(np.median(errors)) if len(errors) else model.map.scales.gap, lattice.spacing / 2)
        self._t = self._travelled = -math.inf
        self._offset = self._offset_weight = 0.0
        self._unexplained = np.zeros(0)
        self._novelty = 0.0

    def evidence(self, observation: Scan, travelled: float) -> Evidence | None:
        columns = self._map.columns(observation.ids)
        usable = (columns >= 0) & self._cache.is_new(observation)
        if not usable.any():
            return None
        firmness = 1 / 3 + K['firm'] * min(self._offset_weight / 5, 1)
        agreement = self._meter.measure(columns[usable], observation.rssi[usable] - self._offset, firmness)
        self._unexplained = agreement.offset * (1 + firmness / usable.sum())
        everywhere = self._weights @ agreement.cues
        elapsed, moved = observation.t - self._t, travelled - self._travelled
        self._t, self._travelled = observation.t, travelled
        self._novelty = K['gain'] * -math.expm1(-(moved / (K['dist'] * self._usual_error) + max(elapsed, 0) / K['time']))
        field = everywhere + K['prior'] * (self._log_prior + 0.7)

        def at(xy: np.ndarray, floor: np.ndarray) -> np.ndarray:
            return self._map.lattice.interpolate(field, xy, floor, field.min())

        t = observation.t - K['lag'] * float(observation.age[usable].mean())
        return Evidence(t, at, self._places, everywhere, self._novelty, K['blur'] * self._usual_error)

    def adapt(self, xy: np.ndarray, floor: np.ndarray, weights: np.ndarray) -> None:
        unexplained = weights @ np.append(self._unexplained, 0)[self._map.lattice.nearest(xy, floor)]
        self._offset_weight = min(self._offset_weight + self._novelty, K['mem'])
        self._offset += unexplained * self._novelty / max(self._offset_weight, 1)
