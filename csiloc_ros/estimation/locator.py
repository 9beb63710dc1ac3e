"""Single fixes, by the same sensor models that the tracker has."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from csiloc_ros.kinds import KINDS
from csiloc_ros.maps.site import Site
from csiloc_ros.measurements import Estimate, Observation
from csiloc_ros.models.sensors.sensor import Poses, Prior
from csiloc_ros.settings import Settings


class DefaultLocator:
    def __init__(self, site: Site, settings: Settings) -> None:
        self._site = site
        self._sensors = {kind.observation: kind.sensors(site, settings) for kind in KINDS if kind.sensors}

    def locate(self, observation: Observation) -> Estimate | None:
        """The sharpest that any sensor gives."""
        fixes = (sensor.locate(observation) for sensor in self._sensors.get(type(observation), ()))
        fix = min(filter(None, fixes), key=lambda each: each.covariance.trace(), default=None)
        return fix and as_reported(self._site, fix)

    def log_likelihood(self, observation: Observation, xy: np.ndarray, floor: np.ndarray) -> np.ndarray | None:
        likelihoods = [sensor.likelihood(observation, Prior()) for sensor in self._sensors.get(type(observation), ())]
        terms = [each.at(Poses(xy, np.zeros(len(xy)), floor)) for each in likelihoods if each]
        return np.sum(terms, axis=0) if terms else None


def as_reported(site: Site, estimate: Estimate) -> Estimate | None:
    """With the map's own error, and with no floor where the site has none."""
    return site.with_own_error(estimate if site.survey.has_floors else replace(estimate, floor=None))
