"""Scans as evidence, while learning how this receiver differs from the surveyor's."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from csiloc_ros.maps.radio.radio_map import RadioModel
from csiloc_ros.measurements import Scan
from csiloc_ros.models.posterior import log_sum
from csiloc_ros.models.sensors.fingerprint.cues import Agreement, CueMeter
from csiloc_ros.models.sensors.fingerprint.detection import DetectionModel
from csiloc_ros.models.sensors.fingerprint.focus import Focus
from csiloc_ros.models.sensors.fingerprint.off_map import OffMapModel
from csiloc_ros.models.sensors.sensor import Evidence, Journey, Places, Tempering, Verdict
from csiloc_ros.signals.freshness import Cache, moments, select, without
from csiloc_ros.signals.scans import WHOLE_SCAN

_GAIN = 1.35  # on the learned weights, which were fitted on thinner maps and with a stranger's receiver
_BLUR = 0.4  # share of a single fix's usual error that tracking cannot remove
_SURVEY_ERROR = 0.27  # m, in the positions that a survey is labelled with
_OFFSET_MEMORY = 30.0  # scans
_MISMATCH_MEMORY = 20.0  # scans
_FIRMNESS = 4.0  # readings' worth of belief in the receiver's offset, once it has been learned
_ERROR_REPEATS = 30.0  # s at a standstill that change a scan's error as much as moving by the usual error does
_SECOND_OPINION = 1.5  # patience with a radio that is blurrier than another: it should steady the track, not steer it
_ATTENTIVE = 0.7  # share of the radios that are usual nearby, with which a scan has listened long enough
_IN_FOCUS = 2.5  # times the cloud's spread
_BRISK = 1.0  # m/s at which the receiver may have moved since the oldest entry of a scan
_FAMILIAR = 0.02  # share of the survey's own scans that fit the map worse
_OFF_MAP = -2.0  # log-likelihood beyond the radio map, relative to the mean over it
_OFF_SURVEY = -3.0  # the most that leaving the surveyed ways can cost in one update
_KEEPS_TO_SURVEY = 0.9  # power of the survey's coverage in each update: without a floor plan it shows the corridors
_KEEPS_TO_SURVEY_WITH_PLAN = 0.05


class RssiSensor:
    """For one kind of radio. The transmitters of the others are `foreign`."""

    def __init__(self, model: RadioModel, has_plan: bool, foreign: frozenset[str] = frozenset()) -> None:
        self._map, self._calibration, self._foreign = model.map, model.calibration, foreign
        self._meter, self._cache, self._detection = CueMeter(model.map), Cache(), DetectionModel(model.map)
        self._tempering = Tempering(model.usual_error, _ERROR_REPEATS)
        lattice, coverage = model.map.lattice, model.log_trodden
        self._places = Places(lattice.xy, lattice.floor, coverage - log_sum(coverage), lattice.spacing)
        keeps = _KEEPS_TO_SURVEY_WITH_PLAN if has_plan else _KEEPS_TO_SURVEY
        self._terrain = np.maximum(keeps * coverage, _OFF_SURVEY)
        self._worst_terrain = self._terrain.min()
        self._focus, self._off_map = Focus(lattice), OffMapModel(model)
        self._blur = math.hypot(_BLUR * model.usual_error, _SURVEY_ERROR)
        self._offset = self._scans = self._usually_heard = self.mismatch = 0.0
        self.recognised = -math.inf  # when a scan last sounded like the survey

    def evidence(self, observation: Scan, journey: Journey) -> Iterator[Evidence]:
        if not (scan := without(observation, self._foreign)).ids:
            return
        scan = select(scan, self._cache.is_new(scan))
        radio, rssi = self._map.heard_in(scan)
        if not len(radio):
            if len(scan.ids) >= WHOLE_SCAN:
                self._note_match(False)
            return
        patience = journey.patience if self._blur <= journey.blur else _SECOND_OPINION
        tempering = self._tempering.since_last(scan.t, journey.travelled, patience)
        reach = _IN_FOCUS * journey.spread + 2 * self._places.size + _BRISK * scan.age.max()
        focus = self._focus.on(journey.centre, reach)
        for part in moments(scan):
            voice = None if part is scan else np.isin(radio, self._map.heard_in(part)[0])
            t, share = scan.t - part.age.sum() / len(part.ids) + self._calibration.lead, len(part.ids) / len(scan.ids)
            yield self._evidence(float(t), radio, rssi - self._offset, voice, tempering * share, *focus)

    def _evidence(
        self,
        t: float,
        radio: np.ndarray,
        rssi: np.ndarray,
        voice: np.ndarray | None,
        tempering: float,
        cells: np.ndarray,
        stand_in: np.ndarray,
    ) -> Evidence:
        firmness = self._calibration.firmness + _FIRMNESS * min(self._scans / 10, 1) ** 2
        agreement = self._agreement(radio, rssi, voice, firmness, cells)
        everywhere = (_GAIN * self._calibration.weights @ agreement.cues).take(stand_in)
        lattice, field, posterior = self._map.lattice, everywhere + self._terrain, everywhere + self._places.log_prior
        anywhere, best = log_sum(posterior), int(cells[posterior.take(cells).argmax()])
        off_map = anywhere + _OFF_MAP + self._worst_terrain
        familiarity = self._calibration.trials.familiarity(agreement.similarity[stand_in[best]])
        if familiarity > _FAMILIAR:
            self.recognised = t

        def at(xy: np.ndarray, floor: np.ndarray) -> np.ndarray:
            return lattice.interpolate(field, xy, floor, off_map)

        def beyond(xy: np.ndarray, floor: np.ndarray) -> np.ndarray:
            return everywhere[best] + self._off_map.log_likelihood(best, familiarity, xy, floor)

        def settle(verdict: Verdict) -> float:
            likeliest = [verdict.weights.argmax()]
            (cell,) = lattice.nearest(verdict.xy[likeliest], verdict.floor[likeliest])
            if cell >= 0:
                self._usually_heard = self._meter.usually_heard(cell)
                offset = agreement.offset[stand_in[cell]]
                self._scans = min(self._scans + tempering, _OFFSET_MEMORY)
                self._offset += offset * (1 + firmness / len(radio)) * tempering / max(self._scans, 1)
                self._note_match(self._detection.note(cell, radio, rssi - offset, tempering))
            return self._blur

        return Evidence(t, at, self._places, everywhere, tempering, settle, beyond)

    def _agreement(
        self, radio: np.ndarray, rssi: np.ndarray, voice: np.ndarray | None, firmness: float, cells: np.ndarray
    ) -> Agreement:
        absent, trusted = self._detection.absent, ~self._detection.moved[radio]
        trusted |= 2 * np.count_nonzero(trusted) < len(radio)  # a majority is never overruled
        absent[radio[trusted]] = False
        self._meter.excuse(absent)
        voice = voice[trusted] if voice is not None and voice[trusted].any() else None
        listened = min(len(radio) / (_ATTENTIVE * self._usually_heard + 1e-9), 1.0)
        return self._meter.measure(radio[trusted], rssi[trusted], firmness, cells, voice, listened)

    def _note_match(self, matches: bool) -> None:
        self.mismatch += (float(not matches) - self.mismatch) / _MISMATCH_MEMORY
