"""Every locator, by the name that users choose it with."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from csiloc_ros.errors import CsilocError
from csiloc_ros.estimation.locating import Locator
from csiloc_ros.estimation.locator import DefaultLocator
from csiloc_ros.maps.site import Site
from csiloc_ros.published.locators import bsl, cell_id, fila, gaussian, gibbs, ils, knn, offset, ucpd
from csiloc_ros.settings import Settings

LOCATORS: dict[str, Callable[[Site, Settings], Locator]] = {
    "default": DefaultLocator,
    "cell-id": cell_id.CellId,
    "knn": knn.NearestNeighbours,
    "gaussian": gaussian.Gaussian,
    "offset": offset.Offset,
    "gibbs": gibbs.Gibbs,
    "bsl": bsl.BayesianStatic,
    "ucpd": ucpd.PhaseLikelihood,
    "fila": fila.SummedPower,
    "ils": ils.LeastSquares,
    "tdoa": partial(ils.LeastSquares, differences=True),
}


def make_locator(site: Site, settings: Settings | None = None) -> Locator:
    """The locator that `settings.method` names."""
    settings = settings or Settings()
    if settings.method not in LOCATORS:
        raise CsilocError(
            f"there is no locator {settings.method!r}; choose from {', '.join(LOCATORS)}. "
            "A method that follows motion is a tracker: give it to `csiloc track --method` or to the tracker node"
        )
    return LOCATORS[settings.method](site, settings)
