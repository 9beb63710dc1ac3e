"""What RViz draws, in standard types."""

from __future__ import annotations

import time
from collections import deque
from typing import Any

import numpy as np
from geometry_msgs.msg import Point, PoseArray, PoseStamped, PoseWithCovarianceStamped, Vector3
from nav_msgs.msg import Path
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from csiloc_ros.maps.voronoi import Graph
from csiloc_ros.nodes import topics
from csiloc_ros.nodes.base import CsilocNode
from csiloc_ros.nodes.geometry import to_pose

_DRAWING_PERIOD = 0.5  # s
_PARTICLES_DRAWN = 500
_PATH_LENGTH = 2000  # poses


def graph_markers(graph: Graph | None, header: Header) -> MarkerArray:
    """The namespaces `nodes` and `edges`; the latter holds the two ends of each segment."""
    if graph is None or not len(graph.nodes):
        return MarkerArray(markers=[Marker(header=header, action=Marker.DELETEALL)])

    def marker(name: str, shape: int, size: float, xy: np.ndarray) -> Marker:
        points = [Point(x=x, y=y) for x, y in xy.tolist()]
        scale, teal = Vector3(x=size, y=size, z=size), ColorRGBA(r=0.0, g=0.55, b=0.55, a=1.0)
        return Marker(header=header, ns=name, type=shape, scale=scale, color=teal, points=points)

    ends = np.concatenate([np.empty((0, 2)), *(np.repeat(edge.points, 2, axis=0)[1:-1] for edge in graph.edges)])
    nodes, edges = marker("nodes", Marker.SPHERE_LIST, 0.15, graph.nodes), marker("edges", Marker.LINE_LIST, 0.04, ends)
    return MarkerArray(markers=[nodes, edges])


class TrackLayers:
    """The path and the particles, which are only built while something subscribes."""

    def __init__(self, node: CsilocNode) -> None:
        self._path, self._particles = node.advertise(topics.PATH), node.advertise(topics.PARTICLES)
        self._trail: deque[PoseWithCovarianceStamped] = deque(maxlen=_PATH_LENGTH)
        self._drawn = -np.inf

    def clear(self) -> None:
        self._trail.clear()

    def show(self, pose: PoseWithCovarianceStamped, particles: Any) -> None:
        if time.monotonic() - self._drawn < _DRAWING_PERIOD:
            return
        self._drawn = time.monotonic()
        self._trail.append(pose)
        if self._path.get_subscription_count():
            poses = [PoseStamped(header=each.header, pose=each.pose.pose) for each in self._trail]
            self._path.publish(Path(header=pose.header, poses=poses))
        if particles is not None and self._particles.get_subscription_count():
            # Drawn in proportion to their weights, which a PoseArray cannot carry.
            cumulative = np.cumsum(particles.weights)
            quantiles = (np.arange(_PARTICLES_DRAWN) + 0.5) / _PARTICLES_DRAWN
            chosen = np.unique(np.searchsorted(cumulative, quantiles * cumulative[-1]))
            poses = [to_pose(*row) for row in np.c_[particles.xy[chosen], particles.yaw[chosen]].tolist()]
            self._particles.publish(PoseArray(header=pose.header, poses=poses))
