"""A Voronoi graph as arrays, so that many particles can run along it at once."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from csiloc_ros.maps.plans.voronoi import Graph

_LOOK = 1.0  # m along an edge over which its direction at a node is taken
_SHARPEST_TURN = 0.02  # weight that even a hairpin keeps
_MOST_JUNCTIONS = 200  # passed in one move


class Rails:
    """Edge 2i is the graph's edge i, and edge 2i + 1 is the same the other way round."""

    def __init__(self, graph: Graph) -> None:
        lines = [points for edge in graph.edges for points in (edge.points, edge.points[::-1])]
        along = [np.r_[0.0, np.linalg.norm(np.diff(line, axis=0), axis=1).cumsum()] for line in lines]
        self.length = np.array([distances[-1] for distances in along])
        self._begin = np.r_[0.0, np.cumsum(self.length + 1)[:-1]]  # all edges on one axis, a metre apart
        self._along = np.concatenate([begin + distances for begin, distances in zip(self._begin, along, strict=True)])
        self._points = np.concatenate(lines)
        self._tabulate_turns([node for edge in graph.edges for node in (edge.start, edge.end)])

    def xy(self, edge: np.ndarray, distance: np.ndarray) -> np.ndarray:
        along = self._begin[edge] + distance.clip(0, self.length[edge])
        return np.column_stack([np.interp(along, self._along, axis) for axis in self._points.T])

    def direction(self, edge: np.ndarray, distance: np.ndarray) -> np.ndarray:
        chord = self.xy(edge, distance + _LOOK) - self.xy(edge, distance - _LOOK)
        return chord / np.maximum(np.linalg.norm(chord, axis=1, keepdims=True), 1e-9)

    def samples(self, spacing: float) -> tuple[np.ndarray, np.ndarray]:
        """Edges and distances that cover the graph evenly, in both directions."""
        count = np.ceil(self.length / spacing).astype(int).clip(min=1)
        edge = np.repeat(np.arange(len(count)), count)
        step = np.arange(len(edge)) - np.repeat(count.cumsum() - count, count)
        return edge, (step + 0.5) / count[edge] * self.length[edge]

    def carry_over(
        self, edge: np.ndarray, distance: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """Take whatever has run off the end of its edge on to a next one."""
        edge, distance = edge.copy(), distance.copy()
        for _ in range(_MOST_JUNCTIONS):
            if not len(over := np.flatnonzero(distance > self.length[edge])):
                break
            distance[over] -= self.length[edge[over]]
            choice = (rng.random((len(over), 1)) > self._chance[edge[over]]).sum(axis=1)
            edge[over] = self._next[edge[over], choice]
        return edge, np.minimum(distance, self.length[edge])

    def _tabulate_turns(self, first_node: list[int]) -> None:
        """The next edge is drawn in proportion to (1 + cos θ) / 2. Only a dead end turns a particle back."""
        leaving, count = defaultdict(list), len(first_node)
        for edge, node in enumerate(first_node):
            leaving[node].append(edge)
        heading, widest = self.direction(np.arange(count), np.zeros(count)), max(map(len, leaving.values()))
        self._next, self._chance = np.zeros((count, widest), int), np.ones((count, widest))
        for edge in range(count):
            back = edge ^ 1
            onward = [each for each in leaving[first_node[back]] if each != back] or [back]
            weights = np.maximum((1 - heading[onward] @ heading[back]) / 2, _SHARPEST_TURN)
            self._next[edge, : len(onward)] = onward
            self._chance[edge, : len(onward) - 1] = weights.cumsum()[:-1] / weights.sum()
