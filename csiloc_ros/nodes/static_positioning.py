"""`static_positioning`: one independent fix per scan or window."""

from __future__ import annotations

import math
import time
from collections.abc import Iterable
from functools import partial

import numpy as np
from nav_msgs.msg import OccupancyGrid as GridMessage

from csiloc_ros.estimation.locating import LikelihoodLocator, Locator
from csiloc_ros.estimation.windowing import Windower
from csiloc_ros.locators import make_locator
from csiloc_ros.maps.radio.lattice import Lattice
from csiloc_ros.maps.site import Site
from csiloc_ros.measurements import CsiWindow, Measurement, Observation, Scan
from csiloc_ros.nodes.support import topics
from csiloc_ros.nodes.support.drawing import heat_map
from csiloc_ros.nodes.support.geometry import from_estimate, to_header
from csiloc_ros.nodes.support.layers import Layers
from csiloc_ros.nodes.support.localizing.localizer import Localizer
from csiloc_ros.nodes.support.streams import locating_kinds

_SILENCE = 1.0  # s without a measurement, after which the wall clock closes the open windows
_COLDEST = 6.0  # log-likelihood below the greatest at which a place is no longer drawn
_CELLS_ACROSS = 100  # of the likelihood, where there is no radio map to lend its cells


class StaticPositioning(Localizer):
    _locator: Locator

    def __init__(self, name: str) -> None:
        super().__init__(name, locating_kinds())
        self._windower = Windower(self.settings)
        self._last_stamp, self._last_arrival = 0.0, math.inf
        self._fixes = self.advertise(topics.FIX)
        self._layers = Layers(self, topics.LIKELIHOOD)
        self.every(_SILENCE / 2, self._close_windows_in_silence)

    def use_site(self, site: Site) -> None:
        self._locator = make_locator(site, self.settings)

    def use_measurement(self, measurement: Measurement) -> None:
        self._locate(self._windower.push(measurement))
        self._last_stamp, self._last_arrival = measurement.t, time.monotonic()

    def restart(self) -> None:
        self._locate(self._windower.flush())

    def _close_windows_in_silence(self) -> None:
        if (silence := time.monotonic() - self._last_arrival) >= _SILENCE:
            self._locate(self._windower.flush(self._last_stamp + silence))

    def _locate(self, observations: Iterable[Observation]) -> None:
        for observation in observations:
            with self.surviving("unusable observations"):
                if fix := self._locator.locate(observation):
                    self._fixes.publish(from_estimate(fix, self.frame))
                    self.health.count_message(topics.FIX.name)
                    self._layers.show(topics.LIKELIHOOD, partial(self._draw_likelihood, observation, fix.floor))

    def _draw_likelihood(self, observation: Observation, floor: int | None) -> GridMessage | None:
        if self.site is None or not isinstance(self._locator, LikelihoodLocator):
            return None
        lattice, log_prior = _cells_for(observation, self.site, int(self.site.floors[0]) if floor is None else floor)
        here = slice(None) if floor is None else lattice.floor == floor
        if (values := self._locator.log_likelihood(observation, lattice.xy[here], lattice.floor[here])) is None:
            return None
        values = values + log_prior[here]  # as in a fix; far from the survey, anything fits
        heat = 1 + (values - values.max()) / _COLDEST
        header = to_header(observation.t, self.frame)
        return heat_map(lattice.xy[here], heat, lattice.spacing, header)  # uncropped: RViz logs each new size


def _cells_for(observation: Observation, site: Site, floor: int) -> tuple[Lattice, np.ndarray]:
    """With the log of each one's prior."""
    if model := {Scan: site.rssi, CsiWindow: site.csi_power}.get(type(observation)):
        return model.map.lattice, model.log_prior
    xy = site.anchors.xyz[:, :2] if site.anchors else site.survey.spots()
    extent = max(float(np.ptp(xy, axis=0).max()), 10.0)
    lattice = Lattice.around(xy, np.full(len(xy), floor), 2 * extent / _CELLS_ACROSS, extent * 0.6)
    return lattice, np.zeros(len(lattice))
