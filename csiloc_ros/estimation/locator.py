"""For each kind of observation, the best that the site allows."""

from __future__ import annotations

import numpy as np

from csiloc_ros.estimation.locating import LikelihoodLocator
from csiloc_ros.maps.site import Site
from csiloc_ros.measurements import CsiWindow, Estimate, Observation, RangeSet, Scan
from csiloc_ros.models.sensors.csi_fix import CsiLocator
from csiloc_ros.models.sensors.fingerprint.fix import ScanLocator
from csiloc_ros.models.sensors.path_loss_fix import PathLossLocator
from csiloc_ros.models.sensors.ranges.fix import RangeLocator
from csiloc_ros.settings import Settings


class DefaultLocator:
    def __init__(self, site: Site, settings: Settings) -> None:
        self._site = site
        self._by_kind: dict[type, LikelihoodLocator] = {}
        if site.rssi is not None:
            self._by_kind[Scan] = ScanLocator(site)
        elif site.anchors is not None:
            self._by_kind[Scan] = PathLossLocator(site.anchors, settings)
        if site.csi_power is not None and site.csi_shape is not None:
            self._by_kind[CsiWindow] = CsiLocator(site.csi_power, site.csi_shape, site.survey.has_floors)
        if site.ranging is not None:
            self._by_kind[RangeSet] = RangeLocator(site, site.ranging, settings)

    def locate(self, observation: Observation) -> Estimate | None:
        locator = self._by_kind.get(type(observation))
        return None if locator is None else self._site.with_own_error(locator.locate(observation))

    def log_likelihood(self, observation: Observation, xy: np.ndarray, floor: np.ndarray) -> np.ndarray | None:
        locator = self._by_kind.get(type(observation))
        return None if locator is None else locator.log_likelihood(observation, xy, floor)
