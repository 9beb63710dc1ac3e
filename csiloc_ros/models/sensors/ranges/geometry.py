"""What a range should read: the geometry of its link, and what the receiver adds to all of them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from csiloc_ros.errors import CsilocError
from csiloc_ros.maps.anchors import Ranging
from csiloc_ros.models.sensors.ranges.errors import log_density
from csiloc_ros.models.sensors.region import grid_around
from csiloc_ros.settings import Settings, tag_offsets

# A receiver's state. A heading as cosine and sine, and a height's square beside it, keep ranges nearly linear in it:
# there is no angle to be guessed first, and no saddle where all anchors are level.
X, Y, COS, SIN, RISE, RISE_SQUARED, OFFSET, SCALE = range(8)
SIZE = 8
USUAL_SCALE = 0.035  # by which ranges grow faster than distances
_MARGIN, _FARTHEST = 5.0, 1000.0  # m beyond what geometry allows that are still considered, and the most searched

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

    @property
    def anchors(self) -> np.ndarray:
        """The distinct points."""
        return np.unique(np.r_[self.ends[0], self.ends[1, self.is_difference]])

    def expected(self, state: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The ranges (..., n) and their jacobian (..., n, SIZE) for states (..., SIZE)."""
        x, y, cos, sin, rise, squared, offset, scale = state.tolist() if state.ndim == 1 else state.T[..., None]
        tag = x + 1j * y + (cos + 1j * sin) * self.tag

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

    def log_likelihood(
        self, ranges: np.ndarray, noise: float, xy: np.ndarray, yaw: np.ndarray | None = None
    ) -> np.ndarray:
        """At each pose, with nothing known of the paths or of the receiver."""
        return (log_density((ranges - self.plain(xy, yaw)) / noise, self.is_difference) - math.log(noise)).sum(axis=1)

    def plain(self, xy: np.ndarray, yaw: np.ndarray | None = None) -> np.ndarray:
        """(poses, n): the ranges of a receiver that is as it should be. Without a yaw, all its tags are at `xy`."""
        x, y = xy.T[..., None]
        if yaw is not None and self.tag.any():
            arm = np.exp(1j * yaw)[:, None] * self.tag
            x, y = x + arm.real, y + arm.imag
        ends = zip(self.ends[: 1 + self.is_difference.any()], self.rise, strict=False)
        first, *second = (np.sqrt((x - end.real) ** 2 + (y - end.imag) ** 2 + up**2) for end, up in ends)
        return first - sum(second) * self.is_difference + self.surveyed_offset

    def region(self, ranges: np.ndarray) -> tuple[np.ndarray, float]:
        """A grid over everywhere that the receiver could be, and its spacing."""
        lengths = np.where(self.is_difference, abs(self.ends[0] - self.ends[1]), ranges)
        margin = np.median(lengths) if self.is_difference.all() else lengths.min()
        return grid_around(self.anchors.view(float).reshape(-1, 2), float(np.clip(margin, 0, _FARTHEST)) + _MARGIN)


def longest(anchor: str, reference: str, ranging: Ranging) -> float:
    """That a range, or a difference, could read; negative where the anchors are not known."""
    ours, theirs = ranging.anchors.rows((anchor, reference)).tolist()
    if ours < 0 or ours == theirs or (reference and theirs < 0):
        return -1.0
    baseline = np.nan_to_num(ranging.anchors.xyz[ours] - ranging.anchors.xyz[theirs])
    return math.hypot(*baseline, ranging.offsets[ours] - ranging.offsets[theirs]) + _MARGIN if reference else math.inf
