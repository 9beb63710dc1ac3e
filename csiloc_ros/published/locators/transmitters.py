"""Where the transmitters are, as far as a site tells."""

from __future__ import annotations

import numpy as np

from csiloc_ros.maps.site import Site
from csiloc_ros.maps.survey import Readings

Place = tuple[float, float, int | None]  # x, y, floor


def transmitter_places(site: Site) -> dict[str, Place]:
    """An anchor is where it is said to be. Its floor, and all of any other, is where the survey came nearest to it."""
    survey = site.survey
    places: dict[str, Place] = {}
    if survey.ranges is not None:
        places |= _nearest(survey.ranges, survey.ranges.range, survey.has_floors)
    if survey.rssi is not None:
        places |= _nearest(survey.rssi, -survey.rssi.rssi, survey.has_floors)
    if site.anchors is not None:
        unsurveyed = int(site.floors[0]) if survey.has_floors else None
        for name, (x, y, _) in zip(site.anchors.ids.tolist(), site.anchors.xyz.tolist(), strict=True):
            places[name] = x, y, places[name][2] if name in places else unsurveyed
    return places


def _nearest(readings: Readings, remoteness: np.ndarray, has_floors: bool) -> dict[str, Place]:
    order = np.argsort(remoteness, kind="stable")
    ids, first = np.unique(readings.id[order], return_index=True)
    return {
        name: (float(readings.xy[row, 0]), float(readings.xy[row, 1]), int(readings.floor[row]) if has_floors else None)
        for name, row in zip(ids.tolist(), order[first], strict=True)
    }
