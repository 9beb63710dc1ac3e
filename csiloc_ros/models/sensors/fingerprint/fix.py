"""A fix from one scan: the same likelihood, worked out only in the cells that have a chance."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy.special import expit

from csiloc_ros.maps.radio.radio_map import RadioModel
from csiloc_ros.measurements import Estimate
from csiloc_ros.models.posterior import fix_from, log_sum, normalised, scatter
from csiloc_ros.models.sensors.fingerprint.cues import CueMeter
from csiloc_ros.models.sensors.fingerprint.off_map import log_untrodden

_OFF_SURVEY = 0.1  # prior of an unsurveyed cell, beside 1 for a surveyed one
_MANY_CELLS = 9000  # beyond it, a fix searches a third of them: it averages over so many that it is just as good


class Search:
    def __init__(self, model: RadioModel) -> None:
        searched = model.map.lattice.one_in(3 if len(model.map.lattice) > _MANY_CELLS else 1)
        radio_map, self._calibration = model.map.within(searched), model.calibration
        self._lattice, self._meter = radio_map.lattice, CueMeter(radio_map)
        self._log_prior = model.log_prior[searched]
        self._log_prior_off = math.log(_OFF_SURVEY) + log_untrodden(model)[searched]

    def fix(self, t: float, radio: np.ndarray, rssi: np.ndarray) -> Estimate:
        """A scan of nothing but strangers gets the middle of the site, with the whole site as its uncertainty."""
        lattice, calibration = self._lattice, self._calibration
        if not len(radio):
            return fix_from(t, lattice.xy, lattice.floor, self._log_prior, lattice.spacing)
        agreement = self._meter.measure(radio, rssi, calibration.firmness, cells := self._meter.shortlist(radio))
        log_likelihood, xy = calibration.weights @ agreement.cues, lattice.xy.take(cells, axis=0)
        on, off = log_likelihood + self._log_prior[cells], log_likelihood + self._log_prior_off[cells]
        fix = fix_from(t, xy, lattice.floor[cells], on, lattice.spacing)

        # The answer stays on the survey, but its ellipse allows for the ground beside: the more, the stranger the scan.
        strangeness = max(1.0, -math.log(calibration.trials.familiarity(agreement.similarity[on.argmax()])))
        if_off = (
            strangeness * scatter((xy - fix.xy) @ [1, 1j], normalised(off)) * expit(log_sum(off) - log_sum(on)) ** 2
        )
        grain = np.eye(2) * (lattice.spacing / 2) ** 2
        return replace(fix, covariance=fix.covariance * calibration.inflation + if_off + grain)
