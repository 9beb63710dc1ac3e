"""From what the user gave to a site that is ready to use."""

from __future__ import annotations

from csiloc_ros.errors import CsilocError
from csiloc_ros.maps.anchors import Anchors
from csiloc_ros.maps.fingerprints import Fingerprints
from csiloc_ros.maps.occupancy import OccupancyGrid
from csiloc_ros.maps.site import Site
from csiloc_ros.maps.survey import Survey
from csiloc_ros.positioning.rssi_fitting import fit_radio_model
from csiloc_ros.settings import Settings

MODEL_VERSION = 1
"""Raise this when what is learned changes shape or meaning: older site files are then refitted as they open."""


def fit_site(survey: Survey, grid: OccupancyGrid | None = None, anchors: Anchors | None = None) -> Site:
    if not survey.parts and anchors is None:
        raise CsilocError("a site needs a survey, anchors, or both")
    rssi = None
    if survey.rssi is not None:
        rssi = fit_radio_model(Fingerprints.from_readings(survey.rssi, Settings.rssi_window).fresh())
    return Site(survey, grid, anchors, rssi)
