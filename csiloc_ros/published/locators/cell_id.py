"""`cell-id`: the position of the strongest transmitter (LIAISON project, section II.A)."""

from __future__ import annotations

import numpy as np

from csiloc_ros.errors import CsilocError
from csiloc_ros.maps.radio.fingerprints import Fingerprints
from csiloc_ros.maps.site import Site
from csiloc_ros.measurements import Estimate, Observation, Scan
from csiloc_ros.published.locators.transmitters import transmitter_places
from csiloc_ros.settings import Settings

_CELL_RADIUS = 25.0  # m, the paper's least for an access point indoors
_LEAST_VARIANCE = 1.0  # m²
_TRIALS = 300


class CellId:
    def __init__(self, site: Site, settings: Settings) -> None:
        if site.anchors is None and site.survey.rssi is None:
            raise CsilocError("cell-id needs anchors or an RSSI survey; build the site from either")
        self._places = transmitter_places(site)
        self._variance = _CELL_RADIUS**2 / 4  # of a disc
        if site.survey.rssi is not None:
            scans = Fingerprints.from_readings(site.survey.rssi, settings.rssi_window)
            rows = np.linspace(0, len(scans) - 1, _TRIALS).astype(int)
            errors = [fix.xy - scans.xy[row] for row in rows if (fix := self.locate(scans.scan(row)))]
            self._variance = max(float(np.mean(np.square(errors))), _LEAST_VARIANCE)

    def locate(self, observation: Observation) -> Estimate | None:
        if isinstance(observation, Scan):
            for row in np.argsort(-observation.rssi, kind="stable"):
                if place := self._places.get(observation.ids[row]):
                    x, y, floor = place
                    return Estimate(observation.t, x, y, np.eye(2) * self._variance, floor=floor)
        return None
