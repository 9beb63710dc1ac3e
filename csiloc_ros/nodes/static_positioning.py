"""`static_positioning`: one independent fix per scan or window."""

from __future__ import annotations

import math
import time
from collections.abc import Iterable

from csiloc_ros.maps.site import Site
from csiloc_ros.measurements import CsiPacket, Measurement, Observation, Range, Scan
from csiloc_ros.nodes import topics
from csiloc_ros.nodes.geometry import from_estimate
from csiloc_ros.nodes.localizer import Localizer
from csiloc_ros.positioning.locator import Locator
from csiloc_ros.positioning.methods import make_locator
from csiloc_ros.signals.windowing import Windower

_SILENCE = 1.0  # s without a measurement, after which the wall clock closes the open windows


class StaticPositioning(Localizer):
    _locator: Locator

    def __init__(self, name: str) -> None:
        super().__init__(name, (Scan, CsiPacket, Range))
        self._windower = Windower(self.settings)
        self._last_stamp, self._last_arrival = 0.0, math.inf
        self._fixes = self.advertise(topics.FIX)
        self.create_timer(_SILENCE / 2, self._close_windows_in_silence, clock=self.wall_clock)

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
