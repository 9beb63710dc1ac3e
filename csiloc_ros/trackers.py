"""Every tracker, by the name that users choose it with."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

from csiloc_ros.errors import CsilocError
from csiloc_ros.estimation.smoother import smoothed
from csiloc_ros.estimation.tracker import DefaultTracker
from csiloc_ros.estimation.tracking import Tracker
from csiloc_ros.locators import LOCATORS
from csiloc_ros.maps.site import Site
from csiloc_ros.measurements import Estimate, Measurement
from csiloc_ros.published.trackers import amf, ckf, ekf, hold, imm, mlkf, particle, pkf, toa_kalman, voronoi
from csiloc_ros.settings import Settings

TRACKERS: dict[str, Callable[[Site, Settings], Tracker]] = {
    "default": DefaultTracker,
    "pkf": pkf.PointKalman,
    "ckf": ckf.ConstrainedKalman,
    "particle": particle.FreeParticles,
    "voronoi": voronoi.GraphParticles,
    "mlkf": mlkf.MaximumLikelihoodKalman,
    "ekf": ekf.ExtendedKalman,
    "ekf-amf": amf.MitigatedKalman,
    "imm": imm.InteractingModels,
    "toa-kalman": toa_kalman.StraightOnKalman,
    "tdoa": partial(ekf.ExtendedKalman, differences=True),
}
TRACKING_METHODS = tuple({**TRACKERS, **LOCATORS})


def make_tracker(site: Site, settings: Settings | None = None) -> Tracker:
    """The tracker that `settings.method` names. A locator's name gives one that holds its latest fix."""
    settings = settings or Settings()
    if settings.method not in TRACKING_METHODS:
        raise CsilocError(f"there is no tracker {settings.method!r}; choose from {', '.join(TRACKING_METHODS)}")
    return TRACKERS.get(settings.method, hold.LatestFix)(site, settings)


def smooth(site: Site, log: Sequence[Measurement], settings: Settings | None = None) -> list[Estimate]:
    """The best path given the whole log, at the instants of `track_all`."""
    return smoothed(site, log, partial(make_tracker, settings=settings))
