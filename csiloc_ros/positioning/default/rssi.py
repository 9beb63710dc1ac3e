"""The default locator for RSSI: a learned blend of cues on the radio map."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from csiloc_ros.maps.radio.radio_map import RadioModel
from csiloc_ros.measurements import Estimate, Observation, Scan
from csiloc_ros.positioning.default.cues import CueMeter
from csiloc_ros.positioning.posterior import fix_from
from csiloc_ros.signals.freshness import is_recent, select

_MANY_CELLS = 9000  # beyond it, a fix searches a third of them: it averages over so many that it is just as good


class RssiLocator:
    def __init__(self, model: RadioModel, has_floors: bool) -> None:
        self._map, self._calibration, self._has_floors = model.map, model.calibration, has_floors
        searched = model.map.lattice.one_in(3 if len(model.map.lattice) > _MANY_CELLS else 1)
        self._searched, self._log_prior = model.map.within(searched), model.log_prior[searched]
        self._search_meter = CueMeter(self._searched)

    def locate(self, observation: Observation) -> Estimate | None:
        """A scan of nothing but strangers gets the middle of the site, with the whole site as its uncertainty."""
        if not isinstance(observation, Scan):
            return None
        lattice, meter, (radio, rssi) = self._searched.lattice, self._search_meter, self._heard_in(observation)
        cells = meter.shortlist(radio) if len(radio) else np.arange(len(lattice))
        log_posterior = self._log_prior[cells] + (self._blend(meter, radio, rssi, cells) if len(radio) else 0)
        floor = lattice.floor[cells] if self._has_floors else None
        fix = fix_from(observation.t, lattice.xy.take(cells, axis=0), floor, log_posterior, lattice.spacing)
        return replace(fix, covariance=fix.covariance * self._calibration.inflation)

    def log_likelihood(self, observation: Observation, xy: np.ndarray, floor: np.ndarray) -> np.ndarray | None:
        if not isinstance(observation, Scan) or not len((heard := self._heard_in(observation))[0]):
            return None
        per_cell = self._blend(self._whole_meter, *heard)
        return self._map.lattice.interpolate(per_cell, xy, floor, per_cell.min())

    @cached_property
    def _whole_meter(self) -> CueMeter:
        return CueMeter(self._map)

    def _heard_in(self, scan: Scan) -> tuple[np.ndarray, np.ndarray]:
        return self._map.heard_in(select(scan, is_recent(scan)))

    def _blend(
        self, meter: CueMeter, radio: np.ndarray, rssi: np.ndarray, among: np.ndarray | None = None
    ) -> np.ndarray:
        return self._calibration.weights @ meter.measure(radio, rssi, self._calibration.firmness, among).cues
