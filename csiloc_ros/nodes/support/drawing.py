"""What RViz draws, in standard types that need no plug-in."""

from __future__ import annotations

import math
from array import array
from collections.abc import Sequence
from typing import Any

import numpy as np
from builtin_interfaces.msg import Duration
from geometry_msgs.msg import Point, PoseArray, Vector3
from nav_msgs.msg import OccupancyGrid as GridMessage
from sensor_msgs.msg import PointCloud2, PointField
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from csiloc_ros.crowd.target import TargetState
from csiloc_ros.maps.anchors import Anchors
from csiloc_ros.maps.plans.occupancy import OccupancyGrid
from csiloc_ros.maps.plans.voronoi import Graph
from csiloc_ros.nodes.support.geometry import from_cells, to_pose

_PARTICLES_DRAWN = 500
_LARGEST_SIDE = 1000  # cells of a heat map
_COLD, _HOT = 1, 98  # blue and red in RViz's costmap colours, in which 0 is clear
_TEAL, _ORANGE = ColorRGBA(r=0.35, g=0.72, b=0.65, a=1.0), ColorRGBA(r=0.9, g=0.45, b=0.0, a=1.0)
_RED, _PALE_RED = (ColorRGBA(r=0.86, g=0.12, b=0.12, a=opacity) for opacity in (1.0, 0.2))
_SIGMAS_95 = 2.45


def blank(header: Header) -> GridMessage:
    """To take an earlier grid off the screen."""
    return from_cells(np.zeros((1, 1)), 0.001, (0.0, 0.0, 0.0), header)


def floor_plan(grid: OccupancyGrid | None, header: Header) -> GridMessage:
    return blank(header) if grid is None else from_cells(grid.cells, grid.resolution, grid.origin, header)


def graph_markers(graph: Graph | None, header: Header) -> MarkerArray:
    """The namespaces `nodes` and `edges`; the latter holds the two ends of each segment."""
    if graph is None or not len(graph.nodes):
        return MarkerArray(markers=[Marker(header=header, action=Marker.DELETEALL)])
    ends = np.concatenate([np.empty((0, 2)), *(np.repeat(edge.points, 2, axis=0)[1:-1] for edge in graph.edges)])
    nodes = _marker(header, "nodes", Marker.SPHERE_LIST, 0.15, _TEAL, points=_points(graph.nodes))
    return MarkerArray(markers=[nodes, _marker(header, "edges", Marker.LINE_LIST, 0.04, _TEAL, points=_points(ends))])


def anchor_markers(anchors: Anchors | None, header: Header) -> MarkerArray:
    """The namespaces `anchors`, `facings` and `ids`, in place of any earlier site's."""
    markers = [Marker(header=header, action=Marker.DELETEALL)]
    if anchors is not None:
        xy = anchors.xyz[:, :2]
        markers.append(_marker(header, "anchors", Marker.CUBE_LIST, 0.3, _ORANGE, points=_points(xy)))
        if len(ends := anchors.facings.reshape(-1, 2)):
            markers.append(_marker(header, "facings", Marker.LINE_LIST, 0.06, _ORANGE, points=_points(ends)))
        for number, (name, (x, y)) in enumerate(zip(anchors.ids.tolist(), xy.tolist(), strict=True)):
            label = {"id": number, "text": name, "pose": to_pose(x, y + 0.5, 0.0)}
            markers.append(_marker(header, "ids", Marker.TEXT_VIEW_FACING, 0.4, _ORANGE, **label))
    return MarkerArray(markers=markers)


def target_markers(states: Sequence[TargetState], header: Header, lifetime: Duration) -> MarkerArray:
    """A dot, a label and the 95% ellipse, in a namespace for each. They expire, so no node need delete another's."""
    markers = []
    for state, pose in ((state, state.pose) for state in states if state.pose):
        name, (variances, axes) = f"person_{state.id}", np.linalg.eigh(pose.covariance)
        notes = [state.room, "" if pose.floor is None else f"floor {pose.floor}"]
        text, above = "\n".join(filter(None, (state.id, *notes))), to_pose(pose.x, pose.y + 0.8, 0.0)
        centre = to_pose(pose.x, pose.y, math.atan2(axes[1, 0], axes[0, 0]))
        dot = _marker(header, name, Marker.SPHERE, 0.4, _RED, id=0, pose=centre)
        label = _marker(header, name, Marker.TEXT_VIEW_FACING, 0.4, _RED, id=1, pose=above, text=text)
        ellipse = _marker(header, name, Marker.CYLINDER, 0.02, _PALE_RED, id=2, pose=centre)
        ellipse.scale.x, ellipse.scale.y = (2 * _SIGMAS_95 * np.sqrt(variances)).tolist()
        markers += [dot, label, ellipse]
    for marker in markers:
        marker.lifetime = lifetime
    return MarkerArray(markers=markers)


def _marker(header: Header, name: str, shape: int, size: float, color: ColorRGBA, **fields: Any) -> Marker:
    return Marker(header=header, ns=name, type=shape, scale=Vector3(x=size, y=size, z=size), color=color, **fields)


def _points(xy: np.ndarray) -> list[Point]:
    return [Point(x=x, y=y) for x, y in xy.astype(float).tolist()]


def point_cloud(xy: np.ndarray, header: Header) -> PointCloud2:
    fields = [PointField(name=axis, offset=4 * n, datatype=PointField.FLOAT32, count=1) for n, axis in enumerate("xyz")]
    data = array("B", np.c_[xy, np.zeros(len(xy))].astype("<f4").tobytes())
    layout = {"height": 1, "width": len(xy), "point_step": 12, "row_step": len(data), "is_dense": True}
    return PointCloud2(header=header, fields=fields, data=data, **layout)


def heat_map(xy: np.ndarray, heat: np.ndarray, spacing: float, header: Header) -> GridMessage:
    """Squares of side `spacing` around `xy`: clear below a heat of 0, and from there blue to red for 1.

    Far-flung ones are coarsened.
    """
    if not len(xy):
        return blank(header)
    corner = xy.min(axis=0) - spacing / 2
    spacing *= np.ptp(xy, axis=0).max() // (spacing * _LARGEST_SIDE) + 1
    column, row = ((xy - corner) // spacing).astype(int).T
    cells = np.zeros((row.max() + 1, column.max() + 1), np.int8)
    colours = np.where(heat >= 0, np.rint(_COLD + (_HOT - _COLD) * heat.clip(0, 1)), 0)
    np.maximum.at(cells, (row, column), colours.astype(np.int8))
    return from_cells(cells, spacing, (corner[0], corner[1], 0.0), header)


def particle_poses(particles: Any, header: Header) -> PoseArray:
    """Drawn in proportion to their weights, which a PoseArray cannot carry."""
    if particles is None:
        return PoseArray(header=header)
    poses, weights = particles
    cumulative = np.cumsum(weights)
    quantiles = (np.arange(_PARTICLES_DRAWN) + 0.5) / _PARTICLES_DRAWN
    chosen = np.unique(np.searchsorted(cumulative, quantiles * cumulative[-1]))
    return PoseArray(header=header, poses=[to_pose(*row) for row in poses[chosen].tolist()])
