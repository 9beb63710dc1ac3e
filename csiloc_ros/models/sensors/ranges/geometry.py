"""What a range should read: the geometry of its link, and what the receiver adds to all of them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from csiloc_ros.errors import CsilocError
from csiloc_ros.maps.anchors import Anchors, Ranging
from csiloc_ros.measurements import Range
from csiloc_ros.models.sensors.region import grid_around
from csiloc_ros.settings import Settings, tag_offsets

# A receiver's state. A heading as cosine and sine, and a height's square beside it, keep ranges nearly linear in it:
# there is no angle to be guessed first, and no saddle where all anchors are level.
X, Y, COS, SIN, RISE, RISE_SQUARED, OFFSET, SCALE = range(8)
SIZE = 8
USUAL_SCALE = 0.035  # by which ranges grow faster than distances

Link = tuple[str, str, str]  # the anchor, the reference and the tag of a range


def prior_variances(settings: Settings) -> np.ndarray:
    """Of a state, but for its position and offset."""
    rise = settings.height_sigma**2 + 1e-10
    return np.array([0, 0, 0.5, 0.5, rise, 4 * rise**2, 0, USUAL_SCALE**2])


@dataclass(frozen=True, eq=False)
class Links:
    """Points are x + iy. The first axis of `ends`, `rise` and `has_height` is the anchor, then the reference."""

    ends: np.ndarray
    rise: np.ndarray  # m from the tag's expected height up to the end
    has_height: np.ndarray
    is_difference: np.ndarray
    tag: np.ndarray  # from the robot's origin
    surveyed_offset: np.ndarray

    @classmethod
    def of(cls, links: Sequence[Link], ranging: Ranging, settings: Settings) -> Links:
        anchors, references, names = zip(*links, strict=True)
        offsets = tag_offsets(settings.tags)
        if offsets and (strangers := set(names) - set(offsets)):
            given = f"the tag {min(strangers)!r}" if min(strangers) else "no tag"
            raise CsilocError(f"a range names {given}, but the tags are {', '.join(offsets)}")
        tag = np.array([offsets.get(name, (0.0, 0.0, 0.0)) for name in names])
        rows = np.array([ranging.anchors.rows(anchors), ranging.anchors.rows(references)])
        x, y, z = np.moveaxis(ranging.anchors.xyz[rows], -1, 0)
        rise, is_difference = np.nan_to_num(z - settings.receiver_height - tag[:, 2]), rows[1] >= 0
        offset = ranging.offsets[rows[0]] - ranging.offsets[rows[1]] * is_difference
        return cls(x + 1j * y, rise, 1.0 * ~np.isnan(z), is_difference, tag[:, :2] @ [1, 1j], offset)

    def __getitem__(self, which: np.ndarray) -> Links:
        return Links(*[column.take(which, axis=-1) for column in vars(self).values()])

    @property
    def anchors(self) -> np.ndarray:
        """The distinct points."""
        return np.unique(np.r_[self.ends[0], self.ends[1, self.is_difference]])

    def expected(self, state: np.ndarray, shift: np.ndarray | float = 0.0) -> tuple[np.ndarray, np.ndarray]:
        """The ranges (..., n) and their jacobian (..., n, SIZE) for states (..., SIZE), moved by `shift`."""
        x, y, cos, sin, rise, squared, offset, scale = state.tolist() if state.ndim == 1 else state.T[..., None]
        tag = x + 1j * y + (cos + 1j * sin) * self.tag + shift

        def to(end: int) -> list[np.ndarray]:
            away, up, counts = tag - self.ends[end], self.rise[end], self.has_height[end]
            level = abs(away) ** 2
            distance = np.sqrt(np.maximum(level + up * (up - 2 * rise) + counts * squared, level / 4 + 1e-4))
            gain = (1 + scale) / distance
            return [distance, away * gain, -up * gain, counts * gain / 2]

        terms = to(0)
        if self.is_difference.any():
            terms = [ours - theirs * self.is_difference for ours, theirs in zip(terms, to(1), strict=True)]
        distance, direction, by_rise, by_square = terms
        jacobian = np.empty((*distance.shape, SIZE))
        pairs = jacobian.view(complex)
        pairs[..., X // 2], pairs[..., COS // 2] = direction, direction * self.tag.conj()
        jacobian[..., RISE], jacobian[..., RISE_SQUARED], jacobian[..., SCALE] = by_rise, by_square, distance
        jacobian[..., OFFSET] = is_range = ~self.is_difference
        return distance * (1 + scale) + offset * is_range + self.surveyed_offset, jacobian

    def plain(self, xy: np.ndarray) -> np.ndarray:
        """(places, n): the ranges of a receiver that is as it should be, with all its tags at `xy`."""
        x, y = xy.T[..., None]
        ends = zip(self.ends[: 1 + self.is_difference.any()], self.rise, strict=False)
        first, *second = (np.sqrt((x - end.real) ** 2 + (y - end.imag) ** 2 + up**2) for end, up in ends)
        return first - sum(second) * self.is_difference + self.surveyed_offset

    def region(self, ranges: np.ndarray) -> tuple[np.ndarray, float]:
        """A grid over everywhere that the receiver could be, and its spacing."""
        lengths = np.where(self.is_difference, abs(self.ends[0] - self.ends[1]), ranges)
        margin = np.median(lengths) if self.is_difference.all() else lengths.min()
        return grid_around(self.anchors.view(float).reshape(-1, 2), float(np.clip(margin, 0, 1000)) + 5)


def is_known(link: Link, ranging: Ranging) -> bool:
    anchor, reference = ranging.anchors.rows(link[:2]).tolist()
    return anchor >= 0 and anchor != reference and (reference >= 0 or not link[1])


def on_one_floor(ranges: Sequence[Range], anchors: Anchors, votes: Counter[int]) -> tuple[Sequence[Range], int | None]:
    """Those to the floor whose anchors are most and nearest; a ceiling bends the rest. `votes` are added to."""
    if anchors.floor is None:
        return ranges, None
    rows = anchors.rows(each.id for each in ranges)
    known = [(each, int(anchors.floor[row])) for each, row in zip(ranges, rows, strict=True) if row >= 0]
    for each, floor in known:
        votes[floor] += round(1e4 / (2 + abs(each.range)) ** 2) + 1
    best = max(votes, key=votes.__getitem__, default=None)
    return [each for each, floor in known if floor == best], best
