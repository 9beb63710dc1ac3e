"""What a site's own cross-validation says about the accuracy to expect, and where it is worst."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from csiloc_ros.maps.plans.occupancy import OccupancyGrid
from csiloc_ros.maps.radio.radio_map import RadioModel
from csiloc_ros.maps.radio.shape_map import ShapeMap
from csiloc_ros.maps.site import Site
from csiloc_ros.models.sensors.magnetic import REPEATS

_NEIGHBOURS = 12  # places of trials that speak for a cell
_WORSE = 1.4  # times the site's mean error, from which a place is worth more surveying


def radio_models(site: Site) -> dict[str, RadioModel]:
    more = {f"rssi_{number}": model for number, model in enumerate(site.more_rssi, 2)}
    named = {"rssi": site.rssi, **more, "csi": site.csi_power}
    return {name: model for name, model in named.items() if model is not None}


def expected_figures(site: Site) -> dict[str, Any]:
    """For scripts: the accuracy of single fixes at places and on passes that were left out."""
    figures = {name: _figures(model, site.survey.has_floors) for name, model in radio_models(site).items()}
    if site.csi_shape is not None:
        figures["csi"] |= {"shape_reach_m": site.csi_shape.reach, "spot_spacing_m": site.csi_shape.spacing}
    if site.magnetic is not None:
        figures["magnetic"] = {"explained": site.magnetic.explained, "used": site.magnetic.explained > REPEATS}
    return {**figures, "anchors": 0 if site.ranging is None else len(site.ranging.anchors.ids)}


def expectation_lines(site: Site) -> Iterator[str]:
    """The same for people."""
    for name, model in radio_models(site).items():
        each = _figures(model, site.survey.has_floors)
        title = {"rssi": "RSSI", "csi": "CSI power"}.get(name, "RSSI of another kind of radio")
        yield f"{title}: {each['transmitters']} transmitters on {each['radios']} radios."
        if not each["trials"]:
            yield "  Too few places to measure the accuracy; survey more of them."
            continue
        floors = f", on the right floor {each['floor_hit']:.1%} of the time" if "floor_hit" in each else ""
        yield (
            f"  Cross-validated, a single fix is off by {each['mean_m']:.2f} m on average "
            f"(median {each['median_m']:.2f} m, 95% within {each['p95_m']:.2f} m){floors}."
        )
    for name, neighbours in (("CSI amplitudes", site.csi_neighbours), ("ranges", site.range_neighbours)):
        if neighbours:
            yield f"The survey's nearest {name} do better, and are used: {neighbours.error:.2f} m on visits left out."
    if site.csi_shape is not None:
        yield _about_shape(site.csi_shape)
    if (locators := site.locators) is not None:
        noises = [np.degrees(np.median(each.sigma[:-1, 0])) for each in locators.errors if each]
        yield f"Bearings: {len(locators.anchors.ids)} anchors" + (
            f", good to {np.median(noises):.0f}°." if noises else "."
        )
    if (field := site.magnetic) is not None:
        verdict = (
            "so it is used" if field.explained > REPEATS else "which is too little: it does not repeat, and is not used"
        )
        yield f"Magnetic field: other passes foretell {max(field.explained, 0):.0%} of its pattern, {verdict}."
    if labelled := site.survey.labelled_places or site.survey.labelled_scans:
        yield f"Rooms: {len(np.unique(labelled.room))}."
    if site.survey.labelled_scans and (site.survey.parts or site.anchors):
        yield "  The scans that have a room and no place are kept, but not used while the site has places."
    if site.ranging is not None:
        yield f"Anchors: {len(site.ranging.anchors.ids)}."
        if not radio_models(site):
            yield "  With no survey of signal strength, the accuracy cannot be measured beforehand."
            if site.ranging.anchors.are_collinear:
                yield "  They are too few or in one line, so a place cannot be told from its mirror image; add one."


def _figures(model: RadioModel, has_floors: bool) -> dict[str, Any]:
    trials, radios = model.calibration.trials, model.map.radios
    figures: dict[str, Any] = {"transmitters": len(radios.ids), "radios": len(radios), "trials": len(trials)}
    if len(trials):
        median, p95 = np.quantile(trials.error, [0.5, 0.95]).tolist()
        figures |= {"mean_m": float(trials.error.mean()), "median_m": median, "p95_m": p95}
        if has_floors:
            figures["floor_hit"] = float(trials.floor_hit.mean())
    return figures


def _about_shape(shapes: ShapeMap) -> str:
    apart = f"your spots are {100 * shapes.spacing:.{int(shapes.spacing < 0.03)}f} cm apart"
    if not shapes.reach:
        return f"CSI shape does not carry from one spot to the next; {apart}. Between them, only power tells the place."
    gives = "centimetres along the surveyed route" if shapes.spacing <= 2 * shapes.reach else "centimetres only on them"
    return f"CSI shape repeats within {100 * shapes.reach:.0f} cm here; {apart}. Expect {gives}."


@dataclass(frozen=True, eq=False)
class ErrorMap:
    """The mean error of the trials near each surveyed cell of one floor."""

    xy: np.ndarray
    error: np.ndarray
    size: float  # of a cell

    @classmethod
    def of(cls, model: RadioModel, floor: int, grid: OccupancyGrid | None) -> ErrorMap | None:
        """With a floor plan, only of its free space."""
        lattice, trials = model.map.lattice, model.calibration.trials
        if not (here := trials.floor == floor).any():
            return None
        xy = lattice.xy[(lattice.floor == floor) & (model.log_prior > np.log(0.03))]
        if grid is not None and (free := grid.is_free(xy)).any():
            xy = xy[free]
        places, place = np.unique(trials.xy[here], axis=0, return_inverse=True)
        error = np.bincount(place.ravel(), trials.error[here]) / np.bincount(place.ravel())
        distance, near = cKDTree(places).query(xy, np.arange(1, min(_NEIGHBOURS, len(places)) + 1))
        weights = 1 / (distance**2 + model.map.scales.gap**2 / 4)
        return cls(xy, (weights * error[near]).sum(axis=1) / weights.sum(axis=1), lattice.spacing)

    def worst(self, usual: float, count: int = 5) -> list[int]:
        """Cells at which to survey more: the worst of their neighbourhoods, and clearly worse than `usual`."""
        chosen: list[int] = []
        error = np.where(self.error > _WORSE * usual, self.error, 0)
        while error.any() and len(chosen) < count:
            chosen.append(int(error.argmax()))
            error[np.hypot(*(self.xy - self.xy[chosen[-1]]).T) < max(4 * usual, 4 * self.size)] = 0
        return chosen
