"""Scans as evidence, while learning how this receiver differs from the surveyor's."""

from __future__ import annotations

import math

import numpy as np

from csiloc_ros.maps.radio.radio_map import RadioModel
from csiloc_ros.measurements import Scan
from csiloc_ros.positioning.default.cues import Agreement, CueMeter
from csiloc_ros.positioning.posterior import log_sum
from csiloc_ros.signals.freshness import Cache, select
from csiloc_ros.signals.windowing import WHOLE_SCAN
from csiloc_ros.tracking.default.sensors.evidence import Evidence, Novelty, Places, Verdict
from csiloc_ros.tracking.default.sensors.roll_call import RollCall

_ERROR_REPEATS = (0.2, 5.0)  # m over which multipath fading changes, and s over which the people around do
_GAIN = 1.35  # on the learned weights, which were fitted on thinner maps and with a stranger's receiver
_BLUR = 0.4  # share of a single fix's usual error that tracking cannot remove
_SURVEY_ERROR = 0.27  # m, in the positions that a survey is labelled with
_OFFSET_MEMORY = 30.0  # scans
_MISMATCH_MEMORY = 20.0  # scans
_FIRMNESS = 4.0  # readings' worth of belief in the receiver's offset, once it has been learned
_OFF_MAP = -2.0  # log-likelihood beyond the radio map, relative to the mean over it
_OFF_SURVEY = -3.0  # the most that leaving the surveyed ways can cost in one update
_KEEPS_TO_SURVEY = 0.9  # power of the survey's coverage in each update: without a floor plan it shows the corridors
_KEEPS_TO_SURVEY_WITH_PLAN = 0.05


class RssiSensor:
    def __init__(self, model: RadioModel, has_plan: bool) -> None:
        self._map, self._calibration = model.map, model.calibration
        self._meter, self._cache, self._novelty = CueMeter(model.map), Cache(), Novelty(*_ERROR_REPEATS)
        self._roll_call = RollCall(model.map)
        lattice, errors = model.map.lattice, model.calibration.trials.error
        self._places = Places(lattice.xy, lattice.floor, model.log_prior - log_sum(model.log_prior), lattice.spacing)
        keeps = _KEEPS_TO_SURVEY_WITH_PLAN if has_plan else _KEEPS_TO_SURVEY
        self._terrain = np.maximum(keeps * (model.log_prior - model.log_prior.max()), _OFF_SURVEY)
        self._blur = math.hypot(_BLUR * (np.median(errors) if len(errors) else model.map.scales.gap), _SURVEY_ERROR)
        self._offset = self._scans = self.mismatch = 0.0

    def evidence(self, observation: Scan, travelled: float) -> Evidence | None:
        scan = select(observation, self._cache.is_new(observation))
        radio, rssi = self._map.heard_in(scan)
        if not len(radio):
            if len(scan.ids) >= WHOLE_SCAN:
                self._note_match(False)
            return None
        firmness = self._calibration.firmness + _FIRMNESS * min(self._scans / 10, 1) ** 2
        rssi -= self._offset
        agreement = self._agreement(radio, rssi, firmness)
        everywhere = _GAIN * self._calibration.weights @ agreement.cues
        lattice, field = self._map.lattice, everywhere + self._terrain
        off_map = log_sum(everywhere + self._places.log_prior) + _OFF_MAP + self._terrain.min()
        novelty = self._novelty.since_last(scan.t, travelled)

        def at(xy: np.ndarray, floor: np.ndarray) -> np.ndarray:
            return lattice.interpolate(field, xy, floor, off_map)

        def settle(verdict: Verdict) -> float:
            cells = lattice.nearest(verdict.xy, verdict.floor)
            unexplained = verdict.weights @ np.append(agreement.offset, 0)[cells]
            self._scans = min(self._scans + novelty, _OFFSET_MEMORY)
            self._offset += unexplained * (1 + firmness / len(radio)) * novelty / max(self._scans, 1)
            if (cell := cells[verdict.weights.argmax()]) >= 0:
                self._note_match(self._roll_call.note(cell, radio, rssi - agreement.offset[cell], novelty))
            return self._blur

        t = scan.t - float(scan.age.mean()) + self._calibration.lead
        return Evidence(t, at, self._places, everywhere, novelty, settle)

    def _agreement(self, radio: np.ndarray, rssi: np.ndarray, firmness: float) -> Agreement:
        absent, trusted = self._roll_call.absent, ~self._roll_call.moved[radio]
        trusted |= trusted.mean() < 0.5  # a majority is never overruled
        absent[radio[trusted]] = False
        self._meter.excuse(absent)
        return self._meter.measure(radio[trusted], rssi[trusted], firmness)

    def _note_match(self, matches: bool) -> None:
        self.mismatch += (float(not matches) - self.mismatch) / _MISMATCH_MEMORY
