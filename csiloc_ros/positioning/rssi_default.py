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
        self._map, self._calibration = model.map, model.calibration
        self._meter = CueMeter(model.map)
        self._log_prior = model.log_prior
        self._floor = model.map.lattice.floor if has_floors else None

    def locate(self, observation: Observation) -> Estimate | None:
        if not isinstance(observation, Scan):
            return None
        lattice, per_cell = self._map.lattice, self._per_cell(observation)
        log_posterior = self._log_prior if per_cell is None else self._log_prior + per_cell
        fix = fix_from(observation.t, lattice.xy, self._floor, log_posterior, lattice.spacing)
        return replace(fix, covariance=fix.covariance * self._calibration.inflation)

    def log_likelihood(self, observation: Observation, xy: np.ndarray, floor: np.ndarray) -> np.ndarray | None:
        per_cell = self._per_cell(observation) if isinstance(observation, Scan) else None
        return None if per_cell is None else self._map.lattice.interpolate(per_cell, xy, floor, per_cell.min())

    def _per_cell(self, scan: Scan) -> np.ndarray | None:
        radio, rssi = self._map.heard_in(select(scan, is_recent(scan)))
        if not len(radio):
            return None
        return self._calibration.weights @ self._meter.measure(radio, rssi, self._calibration.firmness).cues
