"""Anchors as landmarks of the graph."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from csiloc_ros.estimation.graph.chain import Chain
from csiloc_ros.estimation.graph.factors import PathPoints, Priors, Ranges, as_xy, links_to
from csiloc_ros.estimation.graph.losses import ROBUST
from csiloc_ros.estimation.graph.solver import Factors, Unknowns
from csiloc_ros.mapping.trilateration import FEWEST_PLACES, LEAST_NOISE, noise_of, trilaterate
from csiloc_ros.maps.anchors import NO_RANGING, Anchors, Ranging
from csiloc_ros.maps.drive import Drive
from csiloc_ros.measurements import Range
from csiloc_ros.models.sensors.ranges.geometry import USUAL_SCALE, Links
from csiloc_ros.settings import Settings, tag_offsets

_GIVEN_WITHIN = 0.05  # m
_RISE_SQUARED = 3.0  # m²: the standard deviation for an anchor of unknown height
_OFFSET = 0.5  # m: that of the offset which all ranges share


class Anchoring:
    """Of the ranges of one link at one node only the median counts, since they share their error."""

    def __init__(
        self,
        chains: Sequence[Chain],
        drives: Sequence[Drive],
        given: Anchors | None,
        settings: Settings,
        unknowns: Unknowns,
    ) -> None:
        thinned, jitter = zip(*map(_thinned, chains, drives), strict=True)
        ranges = [each for own in thinned for each in own]
        self.drive, self.t = np.repeat(range(len(drives)), list(map(len, thinned))), np.array([r.t for r in ranges])
        self.ids, self.anchor = np.unique(np.array([each.id for each in ranges], str), return_inverse=True)

        given = given or NO_RANGING.anchors
        xyz = np.r_[given.xyz, np.full((1, 3), np.nan)][given.rows(self.ids)]
        self.columns, radio = unknowns.add(np.nan_to_num(xyz) * (1, 1, 0)), unknowns.add([0.0, 0.0])
        places = self.columns[np.isfinite(xyz[:, 0]), :2].reshape(-1, 1)
        self.priors: list[Factors] = [
            Priors(radio[:, None], 0.0, np.array([_OFFSET, USUAL_SCALE])),
            Priors(self.columns[:, 2:], 0.0, np.where(np.isnan(xyz[:, 2]), _RISE_SQUARED, _GIVEN_WITHIN)),
        ]
        self.as_given = Priors(places, unknowns.values[places[:, 0]], _GIVEN_WITHIN, loss=ROBUST)

        ranging = Ranging(Anchors(self.ids, xyz), np.zeros(len(xyz)))
        links = Links.of([(r.id, "", r.tag) for r in ranges], ranging, settings) if ranges else links_to(self.t)
        mounts = links.tag if settings.tags else np.array([complex(*each.antenna) for each in drives])[self.drive]
        tags = [chain.at(self.t[self.drive == n], mounts[self.drive == n]) for n, chain in enumerate(chains)]
        columns = np.c_[self.columns[self.anchor], np.tile(radio, (len(ranges), 1))]
        noise = np.hypot(noise_of(np.concatenate([[0], *jitter])), LEAST_NOISE).item()
        metres = np.array([each.range for each in ranges])
        self.ranges = Ranges(PathPoints.joined(tags), columns, links.rise[0], metres, noise)
        self.tag_height = settings.receiver_height + np.mean([z for *_, z in tag_offsets(settings.tags).values()] or 0)

    def locate(self, values: np.ndarray, which: np.ndarray) -> tuple[np.ndarray, float]:
        """Each anchor from these ranges and the path as it lies, NaN if they are too few; and the cost of that."""
        tags, points, total = self.ranges.tags.at(values), np.full(len(self.ids), np.nan, complex), 0.0
        for anchor in range(len(self.ids)):
            if (ours := which & (self.anchor == anchor)).sum() >= FEWEST_PLACES:
                points[anchor], _, cost = trilaterate(tags[ours], self.ranges.metres[ours])
                total += cost
        return points, total

    def place(self, values: np.ndarray, which: np.ndarray) -> Ranges:
        """Locates the anchors into `values`, and gives those of these ranges that lead to one that was found."""
        found = np.isfinite(points := self.locate(values, which)[0])
        values[self.columns[found, :2]] = as_xy(points[found])
        return self.ranges.take(which & found[self.anchor])


def _thinned(chain: Chain, drive: Drive) -> tuple[list[Range], np.ndarray]:
    """And the jitter of all the ranges: their second differences, which cancel steady motion."""
    ranges = [each for each in drive.log if isinstance(each, Range) and not each.reference]
    t, metres = np.array([(each.t, each.range) for each in ranges]).reshape(-1, 2).T
    link = np.unique([f"{each.id}\n{each.tag}" for each in ranges], return_inverse=True)[1]
    group = link * (len(chain.t) + 1) + np.searchsorted(chain.t, t)
    order = np.lexsort((metres, group))
    _, first, count = np.unique(group[order], return_index=True, return_counts=True)
    jitter = np.diff(metres[np.lexsort((t, link))], 2) / np.linalg.norm([1, -2, 1])
    return [ranges[row] for row in order[first + (count - 1) // 2]], jitter
