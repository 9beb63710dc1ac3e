"""Every locator, by the name that users choose it with."""

from __future__ import annotations

from collections.abc import Callable

from csiloc_ros.errors import CsilocError
from csiloc_ros.maps.site import Site
from csiloc_ros.positioning.default import DefaultLocator
from csiloc_ros.positioning.locator import Locator
from csiloc_ros.settings import Settings

LOCATORS: dict[str, Callable[[Site, Settings], Locator]] = {
    "default": DefaultLocator,
}


def make_locator(site: Site, settings: Settings | None = None) -> Locator:
    """The locator that `settings.method` names."""
    settings = settings or Settings()
    if settings.method not in LOCATORS:
        raise CsilocError(f"there is no locator {settings.method!r}; choose from {', '.join(LOCATORS)}")
    return LOCATORS[settings.method](site, settings)
