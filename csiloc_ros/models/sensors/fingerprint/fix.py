"""The default locator for RSSI: a learned blend of cues on the radio map."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.special import expit

from csiloc_ros.maps.radio.radio_map import RadioModel
from csiloc_ros.maps.site import Site
from csiloc_ros.measurements import Estimate, Observation, Scan
from csiloc_ros.models.posterior import fix_from, log_sum, normalised, scatter
from csiloc_ros.models.sensors.fingerprint.cues import CueMeter
from csiloc_ros.signals.freshness import Sweeps, select

_OFF_SURVEY = 0.1  # prior of an unsurveyed cell, beside 1 for a surveyed one
_MANY_CELLS = 9000  # beyond it, a fix searches a third of them: it averages over so many that it is just as good


class RssiLocator:
    """For one kind of radio."""

    def __init__(self, model: RadioModel, has_floors: bool) -> None:
        self._map, self._calibration, self._has_floors = model.map, model.calibration, has_floors
        searched = model.map.lattice.one_in(3 if len(model.map.lattice) > _MANY_CELLS else 1)
        self._searched, self._log_prior = model.map.within(searched), model.log_prior[searched]
        self._log_prior_off = np.log(_OFF_SURVEY * (1.01 - np.exp(model.log_trodden[searched])))
        self._search_meter, self._sweeps = CueMeter(self._searched), Sweeps()

    def locate(self, observation: Observation) -> Estimate | None:
        """A scan of nothing but strangers gets the middle of the site, with the whole site as its uncertainty."""
        if not isinstance(observation, Scan):
            return None
        lattice, meter, (radio, rssi) = self._searched.lattice, self._search_meter, self._heard_in(observation)
        floor = lattice.floor if self._has_floors else None
        if not len(radio):
            return fix_from(observation.t, lattice.xy, floor, self._log_prior, lattice.spacing)
        cells, calibration = meter.shortlist(radio), self._calibration
        agreement = meter.measure(radio, rssi, calibration.firmness, cells)
        log_likelihood, xy = calibration.weights @ agreement.cues, lattice.xy.take(cells, axis=0)
        on, off = log_likelihood + self._log_prior[cells], log_likelihood + self._log_prior_off[cells]
        fix = fix_from(observation.t, xy, None if floor is None else floor[cells], on, lattice.spacing)

        # The answer stays on the survey, but its ellipse allows for the ground beside: the more, the stranger the scan.
        strangeness = max(1.0, -math.log(calibration.trials.familiarity(agreement.similarity[on.argmax()])))
        astray = expit(log_sum(off) - log_sum(on))
        if_astray = strangeness * scatter((xy - fix.xy) @ [1, 1j], normalised(off))
        grain = np.eye(2) * lattice.spacing**2 / 4
        return replace(fix, covariance=fix.covariance * calibration.inflation + astray**2 * if_astray + grain)

    def log_likelihood(self, observation: Observation, xy: np.ndarray, floor: np.ndarray) -> np.ndarray | None:
        if not isinstance(observation, Scan) or not len((heard := self._heard_in(observation))[0]):
            return None
        per_cell = self._calibration.weights @ self._whole_meter.measure(*heard, self._calibration.firmness).cues
        return self._map.lattice.interpolate(per_cell, xy, floor, per_cell.min())

    @cached_property
    def _whole_meter(self) -> CueMeter:
        return CueMeter(self._map)

    def _heard_in(self, scan: Scan) -> tuple[np.ndarray, np.ndarray]:
        return self._map.heard_in(select(scan, self._sweeps.is_recent(scan)))


class ScanLocator:
    """Hands a scan to the map of the kind of radio that it holds most of; a scan of Wi-Fi says nothing about BLE."""

    def __init__(self, site: Site) -> None:
        self._kinds = [(model.map.radios, RssiLocator(model, site.survey.has_floors)) for model in site.rssi_models]

    def locate(self, observation: Observation) -> Estimate | None:
        return self._for(observation).locate(observation)

    def log_likelihood(self, observation: Observation, xy: np.ndarray, floor: np.ndarray) -> np.ndarray | None:
        return self._for(observation).log_likelihood(observation, xy, floor)

    def _for(self, observation: Observation) -> RssiLocator:
        if len(self._kinds) == 1 or not isinstance(observation, Scan):
            return self._kinds[0][1]
        return max(self._kinds, key=lambda kind: np.count_nonzero(kind[0].numbers(observation.ids) >= 0))[1]
