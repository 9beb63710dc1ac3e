"""`ekf-amf`: `ekf` that takes each anchor's extra attenuation out of its residual (Cho, LBS 2014, section IV)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from csiloc_ros.maps.site import Site
from csiloc_ros.published.locators.ranging import Reading
from csiloc_ros.published.trackers.ekf import ExtendedKalman
from csiloc_ros.published.trackers.kalman import Belief
from csiloc_ros.published.trackers.range_filter import RangeFilter
from csiloc_ros.settings import Settings


@dataclass(frozen=True)
class Attenuation:
    """What walls and bodies seem to add to the path from one anchor."""

    t: float
    id: str
    excess: float  # m of range
    loss: float | None  # the same in dB; None for a measured range


class Mitigating(RangeFilter):
    """`attenuation` holds the latest estimate for each anchor, by id."""

    def __init__(self, site: Site, settings: Settings) -> None:
        super().__init__(site, settings)
        self.attenuation: dict[str, Attenuation] = {}

    def _mitigated(self, readings: Sequence[Reading], prior: Belief) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        residual, slope, noise = self._linearised(readings, prior)
        return residual - abs(residual), slope, noise  # ζ̄ = ζ − δr̂, where δr̂ = |ζ|

    def _note_attenuation(self, readings: Sequence[Reading], prior: Belief) -> None:
        model = self._ranging.path_loss
        for reading, residual in zip(readings, self._linearised(readings, prior)[0].tolist(), strict=True):
            name, predicted, loss = str(self._ranging.anchors.ids[reading.anchor]), reading.range - residual, None
            if model and reading.from_rssi:
                loss = float(model.level(predicted) - model.level(predicted + abs(residual)))
            self.attenuation[name] = Attenuation(self._t, name, abs(residual), loss)


class MitigatedKalman(Mitigating, ExtendedKalman):
    def _step(self, readings: Sequence[Reading], dt: float) -> None:
        prior = self._predicted(dt)
        self._note_attenuation(readings, prior)
        self._belief = prior.corrected(*self._mitigated(readings, prior))
