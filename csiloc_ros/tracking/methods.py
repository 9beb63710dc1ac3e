"""Every tracker, by the name that users choose it with."""

from __future__ import annotations

from collections.abc import Callable

from csiloc_ros.errors import CsilocError
from csiloc_ros.maps.site import Site
from csiloc_ros.settings import Settings
from csiloc_ros.tracking.default.tracker import DefaultTracker
from csiloc_ros.tracking.tracker import Tracker

TRACKERS: dict[str, Callable[[Site, Settings], Tracker]] = {
    "default": DefaultTracker,
}


def make_tracker(site: Site, settings: Settings | None = None) -> Tracker:
    """The tracker that `settings.method` names."""
    settings = settings or Settings()
    if settings.method not in TRACKERS:
        raise CsilocError(f"there is no tracker {settings.method!r}; choose from {', '.join(TRACKERS)}")
    return TRACKERS[settings.method](site, settings)
