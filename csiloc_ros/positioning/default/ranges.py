"""The default locator for ranges: the whole posterior on a grid, so that poor geometry shows in the covariance."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from csiloc_ros.maps.anchors import Anchors, Ranging
from csiloc_ros.maps.site import Site
from csiloc_ros.measurements import Estimate, Observation, RangeSet
from csiloc_ros.positioning.default.range_errors import MISCALIBRATED, USUAL_NOISE, Offset, RangeError, look_up
from csiloc_ros.positioning.default.region import grid_around, log_prior
from csiloc_ros.positioning.posterior import fix_from

_OFF_PLAN = -2.0  # log-odds of standing where the floor plan has no free space


@dataclass(frozen=True, eq=False)
class Sightings:
    """A set's ranges to known anchors: the median for each anchor, or for each pair of a time difference."""

    anchors: Anchors
    height: float
    pairs: list[tuple[int, int]]  # rows of the anchor and of the reference, or -1 for none
    ranges: np.ndarray

    @classmethod
    def of(cls, ranges: RangeSet, anchors: Anchors, height: float) -> Sightings | None:
        measured = defaultdict(list)
        for each in ranges.ranges:
            anchor, reference = anchors.rows([each.id, each.reference]).tolist()
            if anchor >= 0 and (reference >= 0 or not each.reference):
                measured[anchor, reference].append(each.range)
        medians = [sorted(values)[(len(values) - 1) // 2] for values in measured.values()]
        return cls(anchors, height, list(measured), np.array(medians)) if measured else None

    @property
    def is_range(self) -> np.ndarray:
        """And not a difference."""
        return np.array(self.pairs)[:, 1] < 0

    def less(self, receiver_offset: float) -> Sightings:
        return replace(self, ranges=self.ranges - receiver_offset * self.is_range)

    def errors(self, xy: np.ndarray) -> np.ndarray:
        """(pairs, places): measured less true, if the receiver were there."""
        anchor, reference = np.array(self.pairs).T
        true = self.anchors.distances(xy, self.height, anchor)
        if (reference >= 0).any():
            true -= self.anchors.distances(xy, self.height, reference) * (reference >= 0)
        return self.ranges[:, None] - true.T

    def lengths(self) -> np.ndarray:
        """Roughly, of each path."""
        anchor, reference = np.array(self.pairs).T
        baseline = np.linalg.norm(self.anchors.xyz[anchor, :2] - self.anchors.xyz[reference, :2], axis=1)
        return np.where(reference >= 0, baseline, self.ranges)

    def region(self) -> tuple[np.ndarray, float]:
        """A grid over everywhere that the receiver could be, and its spacing."""
        xy = self.anchors.xyz[[row for pair in self.pairs for row in pair if row >= 0], :2]
        margin = float(np.clip(self.lengths().min(), 0, 1000)) + 5
        return grid_around(xy, margin)


def log_likelihood(tables: list[np.ndarray], errors: np.ndarray) -> np.ndarray:
    return reduce(np.add, map(look_up, tables, errors))


def prior_error(ranging: Ranging, pair: tuple[int, int], miscalibrated: float = MISCALIBRATED) -> RangeError:
    anchor, reference = pair
    expected = ranging.offsets[anchor] - (ranging.offsets[reference] if reference >= 0 else 0)
    return RangeError(Offset(expected, miscalibrated), reference >= 0)


def usual_tables(
    ranging: Ranging, sightings: Sightings, noise: float, miscalibrated: float = MISCALIBRATED
) -> list[np.ndarray]:
    """The error of each range, with nothing learned from earlier ones."""
    errors = [prior_error(ranging, pair, miscalibrated) for pair in sightings.pairs]
    for error, length in zip(errors, sightings.lengths(), strict=True):
        error.predict(length, change=1.0)
    return [error.log_density(noise) for error in errors]


class RangeLocator:
    def __init__(self, site: Site, ranging: Ranging, height: float) -> None:
        self._site, self._ranging, self._height = site, ranging, height

    def locate(self, observation: Observation) -> Estimate | None:
        if (sightings := self._sightings(observation)) is None:
            return None
        xy, size = sightings.region()
        for _ in range(2):  # once over the region, once more finely where that leaves room for doubt
            tables = usual_tables(self._ranging, sightings, math.hypot(USUAL_NOISE, size / 2))
            log_posterior = log_likelihood(tables, sightings.errors(xy)) + log_prior(self._ranging.anchors, xy)
            if self._site.grid is not None:
                log_posterior += _OFF_PLAN * ~self._site.grid.is_free(xy)
            fix = fix_from(observation.t, xy, None, log_posterior, size)
            xy, size = grid_around(xy[log_posterior > log_posterior.max() - 8], size)
        return replace(fix, floor=int(self._site.floors[0])) if self._site.survey.has_floors else fix

    def log_likelihood(self, observation: Observation, xy: np.ndarray, floor: np.ndarray) -> np.ndarray | None:
        if (sightings := self._sightings(observation)) is None:
            return None
        return log_likelihood(usual_tables(self._ranging, sightings, USUAL_NOISE), sightings.errors(xy))

    def _sightings(self, observation: Observation) -> Sightings | None:
        if not isinstance(observation, RangeSet):
            return None
        return Sightings.of(observation, self._ranging.anchors, self._height)
