"""Everything known about one building."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from csiloc_ros.maps.anchors import Anchors, Ranging
from csiloc_ros.maps.field import FieldMap, Locators
from csiloc_ros.maps.origin import Origin
from csiloc_ros.maps.plans.occupancy import OccupancyGrid
from csiloc_ros.maps.plans.voronoi import Graph, voronoi_graph
from csiloc_ros.maps.radio.neighbours import NeighbourMap
from csiloc_ros.maps.radio.radio_map import RadioModel
from csiloc_ros.maps.radio.shape_map import ShapeMap
from csiloc_ros.maps.survey import Survey
from csiloc_ros.measurements import Estimate
from csiloc_ros.settings import Settings

REMEMBERED = ("receiver_height", "rssi_window", "csi_window")  # the settings that a site keeps, to be refitted by


@dataclass(frozen=True, eq=False)
class FloorPlan:
    floor: int
    grid: OccupancyGrid


@dataclass(frozen=True, eq=False)
class Site:
    """What the user gave (survey, floor plan, anchors), and what was learned from it."""

    survey: Survey = field(default_factory=Survey)
    grid: OccupancyGrid | None = None
    anchors: Anchors | None = None
    rssi: RadioModel | None = None
    csi_power: RadioModel | None = None
    csi_shape: ShapeMap | None = None
    ranging: Ranging | None = None
    more_rssi: tuple[RadioModel, ...] = ()  # of other kinds of radio than that of `rssi`, such as BLE beside Wi-Fi
    origin: Origin | None = None
    plans: tuple[FloorPlan, ...] = ()  # in place of `grid`, where each floor has its own
    receiver_height: float = Settings.receiver_height  # in the survey
    rssi_window: float = Settings.rssi_window
    csi_window: float = Settings.csi_window
    csi_neighbours: NeighbourMap | None = None  # only where they beat `csi_power`
    range_neighbours: NeighbourMap | None = None  # and `ranging`
    locators: Locators | None = None  # only where bearings were surveyed
    magnetic: FieldMap | None = None

    @property
    def settings(self) -> Settings:
        """With which it was fitted."""
        return Settings(**{name: getattr(self, name) for name in REMEMBERED})

    def plan_of(self, floor: int) -> OccupancyGrid | None:
        """One plan that names no floor cannot be right for several."""
        return next(
            (each.grid for each in self.plans if each.floor == floor), self.grid if len(self.floors) == 1 else None
        )

    @property
    def sole_plan(self) -> OccupancyGrid | None:
        """Of a site that has one floor."""
        return self.plan_of(int(self.floors[0])) if len(self.floors) == 1 and len(self.plans) < 2 else None

    def on_floor(self, floor: int) -> Site:
        """For showing: with that floor's plan, anchors and surveyed places."""
        if not self.survey.has_floors:
            return self
        survey, anchors = self.survey, self.known_anchors
        parts = {
            name: part.take(part.floor == floor)
            for name in ("rssi", "csi", "ranges", "bearings")
            if (part := getattr(survey, name))
        }
        if anchors is not None and anchors.floor is not None:
            anchors = anchors.take(anchors.floor == floor)
        grid = self.plan_of(floor) if self.plans else self.grid
        return Site(replace(survey, **parts), grid, anchors if anchors and len(anchors.ids) else None)

    @property
    def known_anchors(self) -> Anchors | None:
        """With those that a survey of bearings has placed or turned."""
        return self.locators.anchors if self.locators else self.anchors

    def with_own_error(self, estimate: Estimate | None) -> Estimate | None:
        return estimate if estimate is None or self.origin is None else self.origin.widened(estimate)

    @property
    def rssi_models(self) -> tuple[RadioModel, ...]:
        return () if self.rssi is None else (self.rssi, *self.more_rssi)

    def foreign_to(self, model: RadioModel) -> frozenset[str]:
        """The transmitters of the other kinds of radio."""
        others = (each for each in self.rssi_models if each is not model)
        return frozenset(name for each in others for name in each.map.radios.ids.tolist())

    @cached_property
    def ids(self) -> frozenset[str]:
        """Of every transmitter that was surveyed or is an anchor."""
        listed = [part.id for part in self.survey.parts] + ([] if self.anchors is None else [self.anchors.ids])
        listed += [self.survey.labelled_scans.id] if self.survey.labelled_scans else []
        return frozenset(name for ids in listed for name in ids.tolist())

    @cached_property
    def floors(self) -> np.ndarray:
        """Ascending; a site that names none has floor 0."""
        named = [part.floor for part in self.survey.parts]
        named += [] if self.anchors is None or self.anchors.floor is None else [self.anchors.floor]
        return np.unique(np.concatenate(named or [np.array([each.floor for each in self.plans[:1]] or [0])]))

    @cached_property
    def graph(self) -> Graph | None:
        return None if self.grid is None else voronoi_graph(self.grid)
