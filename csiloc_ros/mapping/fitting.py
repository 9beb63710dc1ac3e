"""From what the user gave to a site that is ready to use."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from csiloc_ros.errors import CsilocError, InputWarning
from csiloc_ros.mapping.locators import fit_locators
from csiloc_ros.mapping.magnetic import fit_magnetic
from csiloc_ros.mapping.neighbours import csi_neighbours, range_neighbours
from csiloc_ros.mapping.radio.kinds import by_kind
from csiloc_ros.mapping.radio.model import fit_radio_model
from csiloc_ros.mapping.radio.trust import as_far_as_proven
from csiloc_ros.mapping.ranging import fit_ranging
from csiloc_ros.mapping.shapes import fit_shape_map
from csiloc_ros.maps.anchors import Anchors
from csiloc_ros.maps.plans.occupancy import OccupancyGrid
from csiloc_ros.maps.radio.calibration import ANY_RECEIVER, SAME_RECEIVER
from csiloc_ros.maps.radio.fingerprints import Fingerprints
from csiloc_ros.maps.site import REMEMBERED, FloorPlan, Site
from csiloc_ros.maps.survey import CsiReadings, RssiReadings, Survey, joined
from csiloc_ros.progress import Progress, silently
from csiloc_ros.settings import Settings
from csiloc_ros.signals.csi_features import power

MODEL_VERSION = 2
"""Raise this when what is learned changes shape or meaning: older site files are then refitted as they open."""


def fit_site(
    survey: Survey | None = None,
    grid: OccupancyGrid | None = None,
    anchors: Anchors | None = None,
    *,
    plans: Sequence[FloorPlan] = (),
    settings: Settings | None = None,
    progress: Progress = silently,
) -> Site:
    """Learn every scale and weight from the survey. The same input always gives the same site.

    Of the `settings`, the receiver's height and the windows count. The site remembers them.
    """
    survey, settings = survey or Survey(), settings or Settings()
    if anchors is not None and anchors.floor is not None:
        survey = replace(survey, has_floors=True)
    ranging = fit_ranging(anchors, survey.ranges, height := settings.receiver_height)
    locators = fit_locators(anchors, survey.bearings, height) if survey.bearings else None
    if not (survey.rssi or survey.csi or ranging or locators or survey.labelled_scans or grid or plans):
        raise CsilocError("a site needs a survey or anchors; or, for a laser alone, a floor plan")

    kinds = [] if survey.rssi is None else by_kind(survey.rssi)
    scans = (Fingerprints.from_readings(kind, settings.rssi_window).fresh() for kind in kinds)
    rssi = tuple(fit_radio_model(each, anchors, height, ANY_RECEIVER, progress) for each in scans)
    csi_power = csi_shape = None
    if survey.csi is not None:
        windows = Fingerprints.from_readings(power_of(survey.csi), settings.csi_window).fresh()
        csi_power = fit_radio_model(windows, anchors, height, SAME_RECEIVER, progress)  # CSI is tied to its hardware
        csi_power = as_far_as_proven(csi_power, windows)
        csi_shape = fit_shape_map(survey.csi)
    site = Site(survey, grid, anchors, rssi[0] if rssi else None, csi_power, csi_shape, ranging, rssi[1:])
    site = replace(site, locators=locators, magnetic=fit_magnetic(survey.magnetic) if survey.magnetic else None)
    if survey.csi and csi_power:
        site = replace(site, csi_neighbours=csi_neighbours(survey.csi, csi_power, settings.csi_window))
    if survey.ranges and ranging:
        site = replace(site, range_neighbours=range_neighbours(survey.ranges, site, replace(settings, tags="")))
    return with_plans(replace(site, **{name: getattr(settings, name) for name in REMEMBERED}), plans)


def with_plans(site: Site, plans: Sequence[FloorPlan]) -> Site:
    """In place of any that it had for those floors."""
    site = replace(site, plans=tuple({each.floor: each for each in (*site.plans, *plans)}.values()))
    if idle := [each.floor for each in plans if each.floor not in site.floors]:
        known = ", ".join(map(str, site.floors))
        warnings.warn(f"the plan of floor {idle[0]} is not used; the floors are {known}", InputWarning, stacklevel=2)
    return site


def extended(
    site: Site,
    survey: Survey,
    grid: OccupancyGrid | None,
    anchors: Anchors | None,
    settings: Settings,
    progress: Progress,
) -> Site:
    """With more of a survey, and another plan, other anchors or other settings if they are given."""
    is_as_fitted = all(getattr(settings, name) == getattr(site, name) for name in REMEMBERED)
    if is_as_fitted and not (survey.parts or survey.labelled_scans or anchors):
        return replace(site, grid=grid or site.grid)
    old, origin = site.survey, site.origin
    if old.ranges and survey.parts and settings.receiver_height != site.receiver_height:
        raise CsilocError(
            f"the site's ranges were surveyed at a receiver_height of {site.receiver_height:g} m, and a survey has "
            f"only one; to correct that to {settings.receiver_height:g} m, build from the site alone first"
        )
    if old.csi and survey.csi and old.csi.csi.shape[1:] != survey.csi.csi.shape[1:]:
        raise CsilocError(
            "the survey's CSI has other antennas or tones than the site's; build from both surveys instead"
        )
    parts = joined([survey.rssi, old.rssi]), joined([survey.csi, old.csi]), joined([survey.ranges, old.ranges])
    if origin:
        founding = origin.founding_rssi + len(survey.rssi or ()), origin.founding_csi + len(survey.csi or ())
        origin = replace(origin, founding_rssi=founding[0], founding_csi=founding[1])
    labels = joined([old.labelled_places, survey.labelled_places]), joined([old.labelled_scans, survey.labelled_scans])
    others = joined([survey.bearings, old.bearings]), old.magnetic
    whole = Survey(*parts, old.has_floors or survey.has_floors, old.datum or survey.datum, *labels, *others)
    refitted = fit_site(whole, grid or site.grid, anchors or site.anchors, settings=settings, progress=progress)
    return replace(refitted, origin=origin, plans=site.plans)


def power_of(csi: CsiReadings) -> RssiReadings:
    return RssiReadings(csi.t, csi.xy, csi.floor, csi.device, csi.id, power(csi.rssi, csi.csi), np.zeros(len(csi)))
