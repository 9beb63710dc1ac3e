"""The default locator for RSSI: a learned blend of cues on the radio map."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from csiloc_ros.maps.radio_map import RadioModel
from csiloc_ros.measurements import Estimate, Observation, Scan
from csiloc_ros.positioning.cues import CueMeter
from csiloc_ros.positioning.posterior import fix_from
from csiloc_ros.signals.freshness import is_recent, select


class RssiLocator:
    def __init__(self, model: RadioModel, has_floors: bool) -> None:
        self._map, self._log_prior, self._calibration = model.map, model.log_prior, model.calibration
        self._meter, self._has_floors = CueMeter(model.map), has_floors

    def locate(self, observation: Observation) -> Estimate | None:
        """A scan of nothing but strangers gets the middle of the site, with the whole site as its uncertainty."""
        if not isinstance(observation, Scan):
            return None
        lattice, (radio, rssi) = self._map.lattice, self._heard_in(observation)
        cells = self._meter.shortlist(radio) if len(radio) else np.arange(len(lattice))
        log_posterior = self._log_prior[cells] + (self._blend(radio, rssi, cells) if len(radio) else 0)
        floor = lattice.floor[cells] if self._has_floors else None
        fix = fix_from(observation.t, lattice.xy[cells], floor, log_posterior, lattice.spacing)
        return replace(fix, covariance=fix.covariance * self._calibration.inflation)

    def log_likelihood(self, observation: Observation, xy: np.ndarray, floor: np.ndarray) -> np.ndarray | None:
        if not isinstance(observation, Scan) or not len((heard := self._heard_in(observation))[0]):
            return None
        per_cell = self._blend(*heard)
        return self._map.lattice.interpolate(per_cell, xy, floor, per_cell.min())

    def _heard_in(self, scan: Scan) -> tuple[np.ndarray, np.ndarray]:
        return self._map.heard_in(select(scan, is_recent(scan)))

    def _blend(self, radio: np.ndarray, rssi: np.ndarray, among: np.ndarray | None = None) -> np.ndarray:
        return self._calibration.weights @ self._meter.measure(radio, rssi, self._calibration.firmness, among).cues
