"""`fingerprint_map`: hands the site to the other nodes, keeps its floor plan current, and shows it in RViz."""

from __future__ import annotations

from array import array
from dataclasses import replace

import numpy as np
from nav_msgs.msg import OccupancyGrid as GridMessage
from std_msgs.msg import Header, Int32

from csiloc_ros.errors import CsilocError
from csiloc_ros.formats.plans.map_yaml import read_map
from csiloc_ros.formats.site_file import read_site, site_to_bytes
from csiloc_ros.maps.plans.occupancy import OccupancyGrid
from csiloc_ros.maps.site import Site
from csiloc_ros.nodes.support import drawing, topics
from csiloc_ros.nodes.support.base import CsilocNode, explain
from csiloc_ros.nodes.support.geometry import require_frame, to_grid
from csiloc_ros.nodes.support.health import Report
from csiloc_ros.nodes.support.layers import Layers
from csiloc_ros.nodes.support.lifecycle import Lifecycle
from csiloc_ros.nodes.support.parameters import MapParameters, ViewParameters
from csiloc_ros.signals.ids import canonical_id
from csiloc_ros.srv import LoadSite

_MAGNETIC = "magnetic"  # in place of a transmitter


class FingerprintMap(CsilocNode):
    """A grid from `map` or `map_yaml` takes the place of the site's own, also when the site is loaded again."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        options = self.declare(MapParameters)
        self._frame, self._refusal, self._has_had_plan = options.global_frame_id, "", False
        self._lifecycle = Lifecycle(self, lambda: self._use(self._site, self._path, self._given_grid))
        self._sites = self.advertise(topics.SITE)
        self._layers = Layers(self, topics.FLOOR_PLAN, topics.GRAPH, topics.SURVEY, topics.ANCHORS, topics.RADIO_MAP)
        self._view = self.declare(ViewParameters, on_change=self._change_view)
        grid = read_map(options.map_yaml) if options.map_yaml else None
        self._use(read_site(options.site) if options.site else Site(), options.site, grid)
        _check(self._view, self._site)
        self.subscribe(topics.MAP, self._on_map)
        self.subscribe(topics.FLOOR, self._on_floor)
        self.create_service(LoadSite, "csiloc/load_site", self._on_load_site)

    def _use(self, site: Site, path: str, grid: OccupancyGrid | None) -> None:
        if grid is not None:
            site = replace(site, grid=grid)
        header = self.header(self._frame)
        if path and self._lifecycle.is_active:
            self._sites.publish(topics.SITE.type(header=header, name=path, data=array("B", site_to_bytes(site))))
        self._site, self._path, self._given_grid = site, path, grid
        self._show(self._view)
        self.get_logger().info(
            f"serving {path or 'no site'}, with {'a' if site.grid or site.plans else 'no'} floor plan"
        )

    def _change_view(self, view: ViewParameters) -> None:
        _check(view if view.transmitter != self._view.transmitter else replace(view, transmitter=""), self._site)
        self._show(view)

    def _show(self, view: ViewParameters) -> None:
        self._view, site, header = view, self._site, self.header(self._frame)
        floor = min(site.floors.tolist(), key=lambda each: abs(each - view.floor))
        shown = site.on_floor(floor)
        self._has_had_plan |= shown.grid is not None
        if self._has_had_plan:
            self._layers.show(topics.FLOOR_PLAN, lambda: drawing.floor_plan(shown.grid, header))
        self._layers.show(topics.GRAPH, lambda: drawing.graph_markers(shown.graph, header))
        self._layers.show(topics.ANCHORS, lambda: drawing.anchor_markers(shown.known_anchors, header))
        self._layers.show(topics.SURVEY, lambda: drawing.point_cloud(shown.survey.spots(), header))
        self._layers.show(topics.RADIO_MAP, lambda: _radio_map(site, view.transmitter, floor, header))

    def _on_floor(self, message: Int32) -> None:
        if self._view.follow_floor:
            self._show(replace(self._view, floor=message.data))

    def _on_map(self, message: GridMessage) -> None:
        require_frame(message.header, self._frame)
        grid = to_grid(message)
        if _same(grid, self._site.grid):  # SLAM repeats its map, and every new site makes the trackers start anew
            self._given_grid = grid
        else:
            self._use(self._site, self._path, grid)

    def _on_load_site(self, request: LoadSite.Request, _: LoadSite.Response) -> LoadSite.Response:
        path = request.path or self._path
        if not path:
            return LoadSite.Response(success=False, message="there is no site to load again: give a path")
        try:
            self._use(read_site(path), path, self._given_grid)
        except Exception as error:  # whatever the file does, the old site stays
            self._refusal = explain(error)
            return LoadSite.Response(success=False, message=self._refusal)
        self._refusal = ""
        return LoadSite.Response(success=True, message=f"loaded {path}")

    def diagnose(self, report: Report) -> None:
        report.values |= {"site": self._path, "nodes served": self._sites.get_subscription_count()}
        self._lifecycle.diagnose(report)
        if self._refusal:
            report.warnings.append(f"keeping the old site: {self._refusal}")


def _same(new: OccupancyGrid, old: OccupancyGrid | None) -> bool:
    return (
        old is not None
        and np.allclose([new.resolution, *new.origin], [old.resolution, *old.origin], rtol=0, atol=1e-6)
        and np.array_equal(new.cells, old.cells)
    )


def _check(view: ViewParameters, site: Site) -> None:
    ids = [name for model in (*site.rssi_models, site.csi_power) if model for name in model.map.radios.ids.tolist()]
    ids += [_MAGNETIC] * bool(site.magnetic)
    if view.transmitter and canonical_id(view.transmitter) not in ids:
        raise CsilocError(f"transmitter {view.transmitter!r} is not among the site's {len(ids)}, such as {ids[:3]}")


def _radio_map(site: Site, transmitter: str, floor: int, header: Header) -> GridMessage:
    """From the weakest level of the transmitter to its strongest."""
    if transmitter == _MAGNETIC and (field := site.magnetic):
        strength, here = np.hypot(*field.mean[:-1].T), field.lattice.floor == floor
        heat = (strength - strength.min()) / max(np.ptp(strength), 1.0)
        return drawing.heat_map(field.lattice.xy[here], heat[here], field.lattice.spacing, header)
    for radio_map in (model.map for model in (*site.rssi_models, site.csi_power) if model):
        widest = radio_map.radios.ids[np.diff(radio_map.starts)[radio_map.radios.number].argmax()]
        cell, level = radio_map.levels_of(canonical_id(transmitter) or str(widest))
        if (here := radio_map.lattice.floor[cell] == floor).any():
            heat = (level[here] - level.min()) / max(np.ptp(level), 1.0)
            return drawing.heat_map(radio_map.lattice.xy[cell[here]], heat, radio_map.lattice.spacing, header)
    return drawing.blank(header)
