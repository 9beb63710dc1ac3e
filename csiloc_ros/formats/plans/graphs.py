"""The Voronoi graph as JSON."""

from __future__ import annotations

import json

from csiloc_ros.formats.files import PathLike, replacing
from csiloc_ros.maps.plans.voronoi import Graph

_DECIMALS = 6  # of a metre


def write_graph(path: PathLike, graph: Graph) -> None:
    edges = [{"from": e.start, "to": e.end, "points": e.points.round(_DECIMALS).tolist()} for e in graph.edges]
    with replacing(path) as stream:
        stream.write(json.dumps({"nodes": graph.nodes.round(_DECIMALS).tolist(), "edges": edges}).encode() + b"\n")
