"""`csiloc graph`: the Voronoi graph of a floor plan, as JSON or as a picture."""

from __future__ import annotations

import argparse
import warnings
from pathlib import Path

from csiloc_ros.cli.options import add_json_option, report
from csiloc_ros.errors import FileError, InputWarning
from csiloc_ros.evaluation.picture import write_picture
from csiloc_ros.formats.plans.graphs import write_graph
from csiloc_ros.formats.plans.map_yaml import map_files, read_map
from csiloc_ros.maps.site import Site


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("map", type=Path, metavar="M.yaml", help="floor plan, as map_server reads it")
    parser.add_argument("-o", "--output", required=True, type=Path, metavar="G.json|G.png", help="file to write")
    add_json_option(parser)


def run(options: argparse.Namespace) -> None:
    suffix = options.output.suffix.lower()
    if suffix not in (".json", ".png", ""):
        raise FileError(options.output, "must end in .json or .png")
    if options.output.resolve() in map_files(options.map):
        raise FileError(options.output, "is the floor plan itself; choose another name")
    site = Site(grid=read_map(options.map))
    graph = site.graph
    assert graph is not None
    if not graph.edges:
        problem = "has no free space to move in, so the graph is empty; check negate, free_thresh and resolution"
        warnings.warn(f"{options.map}: {problem}", InputWarning, stacklevel=1)
    if suffix == ".png":
        write_picture(options.output, site)
    else:
        write_graph(options.output, graph)
    figures = {"nodes": len(graph.nodes), "edges": len(graph.edges), "length_m": sum(e.length for e in graph.edges)}
    report(options, figures, "{}: {nodes} nodes, {edges} edges, {length_m:.1f} m".format(options.output, **figures))
