"""`fingerprint_map`: hands the site to the other nodes, and keeps its floor plan and graph current."""

from __future__ import annotations

from array import array
from dataclasses import replace

import numpy as np
from nav_msgs.msg import OccupancyGrid as GridMessage
from std_msgs.msg import Header

from csiloc_ros.errors import CsilocError
from csiloc_ros.formats.map_yaml import read_map
from csiloc_ros.formats.site_file import read_site, site_to_bytes
from csiloc_ros.maps.occupancy import OccupancyGrid
from csiloc_ros.maps.site import Site
from csiloc_ros.nodes import topics
from csiloc_ros.nodes.base import CsilocNode
from csiloc_ros.nodes.geometry import require_frame, to_grid
from csiloc_ros.nodes.layers import graph_markers
from csiloc_ros.nodes.parameters import MapParameters
from csiloc_ros.srv import LoadSite


class FingerprintMap(CsilocNode):
    """A grid from `map` or `map_yaml` takes the place of the site's own, also when the site is loaded again."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        options = self.declare(MapParameters)
        self._frame, self._path = options.global_frame_id, options.site
        self._given_grid = read_map(options.map_yaml) if options.map_yaml else None
        self._sites, self._graphs = self.advertise(topics.SITE), self.advertise(topics.GRAPH)
        self._use(read_site(self._path) if self._path else Site(), self._path, self._given_grid)
        self.subscribe(topics.MAP, self._on_map)
        self.create_service(LoadSite, "csiloc/load_site", self._on_load_site)

    def _use(self, site: Site, path: str, grid: OccupancyGrid | None) -> None:
        if grid is not None:
            site = replace(site, grid=grid)
        header = Header(stamp=self.get_clock().now().to_msg(), frame_id=self._frame)
        if path:
            self._sites.publish(topics.SITE.type(header=header, name=path, data=array("B", site_to_bytes(site))))
        self._site, self._path, self._given_grid = site, path, grid
        self._graphs.publish(graph_markers(site.graph, header))
        plan = "no floor plan" if site.graph is None else f"a graph of {len(site.graph.edges)} edges"
        self.get_logger().info(f"serving {path or 'no site'}, with {plan}")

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
        except CsilocError as error:
            return LoadSite.Response(success=False, message=str(error))
        return LoadSite.Response(success=True, message=f"loaded {path}")


def _same(new: OccupancyGrid, old: OccupancyGrid | None) -> bool:
    return (
        old is not None
        and np.allclose([new.resolution, *new.origin], [old.resolution, *old.origin], rtol=0, atol=1e-6)
        and np.array_equal(new.cells, old.cells)
    )
