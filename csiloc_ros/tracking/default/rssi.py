"""Scans as evidence, while learning how this receiver differs from the surveyor's."""

from __future__ import annotations

import numpy as np

from csiloc_ros.maps.radio_map import RadioModel
from csiloc_ros.measurements import Scan
from csiloc_ros.positioning.cues import CueMeter, usual_firmness
from csiloc_ros.positioning.posterior import log_sum
from csiloc_ros.signals.freshness import Cache, select
from csiloc_ros.signals.windowing import WHOLE_SCAN
from csiloc_ros.tracking.default.evidence import Evidence, Novelty, Places, Verdict

_ERROR_REPEATS = (0.15, 5.0)  # m over which multipath fading changes, and s over which the people around do
_BLUR = 0.35  # share of a single fix's usual error
_OFFSET_MEMORY = 30.0  # scans
_MISMATCH_MEMORY = 20.0  # scans
_FIRMNESS = 4.0  # readings' worth of belief in the receiver's offset, once it has been learned
_OFF_MAP = -2.0  # log-likelihood beyond the radio map, relative to the mean over it
_KEEPS_TO_SURVEY = 0.8  # power of the survey's coverage in each update: without a floor plan it shows the corridors
_KEEPS_TO_SURVEY_WITH_PLAN = 0.1


class RssiSensor:
    def __init__(self, model: RadioModel, has_plan: bool) -> None:
        self._map, self._calibration = model.map, model.calibration
        self._meter, self._cache, self._novelty = CueMeter(model.map), Cache(), Novelty(*_ERROR_REPEATS)
        lattice, errors = model.map.lattice, model.calibration.trials.error
        self._places = Places(lattice.xy, lattice.floor, model.log_prior - log_sum(model.log_prior), lattice.spacing)
        keeps = _KEEPS_TO_SURVEY_WITH_PLAN if has_plan else _KEEPS_TO_SURVEY
        self._terrain = keeps * (model.log_prior - model.log_prior.max())
        self._blur = _BLUR * max(float(np.median(errors)) if len(errors) else model.map.scales.gap, lattice.spacing)
        self._offset = self._scans = self.mismatch = 0.0

    def evidence(self, observation: Scan, travelled: float) -> Evidence | None:
        scan = select(observation, self._cache.is_new(observation))
        radio, rssi = self._map.heard_in(scan)
        if not len(radio):
            if len(scan.ids) >= WHOLE_SCAN:
                self._note_match(False)
            return None
        firmness = usual_firmness(self._calibration.knows_levels) + _FIRMNESS * min(self._scans / 10, 1) ** 2
        agreement = self._meter.measure(radio, rssi - self._offset, firmness)
        self._note_match(agreement.similarity >= self._calibration.poor_match)
        everywhere = self._calibration.weights @ agreement.cues
        lattice, field = self._map.lattice, everywhere + self._terrain
        off_map = log_sum(everywhere + self._places.log_prior) + _OFF_MAP + self._terrain.min() / 2
        novelty = self._novelty.since_last(scan.t, travelled)

        def at(xy: np.ndarray, floor: np.ndarray) -> np.ndarray:
            return lattice.interpolate(field, xy, floor, off_map)

        def settle(verdict: Verdict) -> float:
            unexplained = verdict.weights @ np.append(agreement.offset, 0)[lattice.nearest(verdict.xy, verdict.floor)]
            self._scans = min(self._scans + novelty, _OFFSET_MEMORY)
            self._offset += unexplained * (1 + firmness / len(radio)) * novelty / max(self._scans, 1)
            return self._blur

        t = scan.t - float(scan.age.mean()) + self._calibration.lead
        return Evidence(t, at, self._places, everywhere, novelty, settle)

    def _note_match(self, matches: bool) -> None:
        self.mismatch += (float(not matches) - self.mismatch) / _MISMATCH_MEMORY
