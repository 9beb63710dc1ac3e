"""The shape of the channel at every surveyed centimetre, as a short code per transmitter."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree

from csiloc_ros.maps.floors import stack_floors
from csiloc_ros.measurements import CsiWindow
from csiloc_ros.signals.csi_features import conformed, shape

GRAIN = 0.01  # m: well under a quarter of a Wi-Fi wavelength, over which the channel changes
_PACKETS = 16  # of one transmitter in a window; more add nothing


@dataclass(frozen=True, eq=False)
class Codebook:
    """One transmitter's shapes, whitened so that every way in which places differ counts alike."""

    id: str
    mean: np.ndarray
    projection: np.ndarray
    place: np.ndarray  # where it was heard
    codes: np.ndarray  # (len(place), code), of unit length
    chance: tuple[float, ...] = (0.0, 1.0)  # mean and deviation of the similarity of unrelated places

    def similarity(self, codes: np.ndarray) -> np.ndarray:
        """Of each code to each place, in deviations above chance; Fisher's transform makes that about normal."""
        return (np.arctanh(0.99 * codes @ self.codes.T) - self.chance[0]) / self.chance[1]


@dataclass(frozen=True, eq=False)
class ShapeMap:
    xy: np.ndarray
    floor: np.ndarray
    antennas: tuple[int, ...]
    subcarriers: np.ndarray
    books: tuple[Codebook, ...]
    alarm: float = 0.0  # similarity that the best of all unrelated places reaches once in ten times
    reach: float = 0.0  # m within which shape repeats; 0 if no two places of the survey are near enough to tell
    spacing: float = 0.0  # m from a surveyed place to the next

    @cached_property
    def tree(self) -> cKDTree:
        return cKDTree(stack_floors(self.xy, self.floor))

    def similarity(self, window: CsiWindow) -> np.ndarray | None:
        """Of a window to each place, in deviations above chance. None if it has none of the transmitters."""
        codes = {}
        for book in self.books:
            if packets := [packet for packet in window.packets if packet.id == book.id]:
                block = conformed(packets[:: len(packets) // _PACKETS + 1], self.antennas, self.subcarriers)
                features = group_means(shape(block, self.subcarriers), np.zeros(len(block), int))
                codes[book] = encode(features, book.mean, book.projection)[0]
        return self.pooled(codes) if codes else None

    def similarity_of(self, place: int) -> np.ndarray:
        """The same for one of its own places."""
        return self.pooled({book: code for book in self.books for code in book.codes[book.place == place]})

    def pooled(self, codes: dict[Codebook, np.ndarray]) -> np.ndarray:
        total = np.zeros(len(self.xy))
        for book, code in codes.items():
            total[book.place] += book.similarity(code)
        return total / np.sqrt(max(len(codes), 1))


def encode(features: np.ndarray, mean: np.ndarray, projection: np.ndarray) -> np.ndarray:
    codes = np.nan_to_num(features - mean) @ projection
    return codes / (np.linalg.norm(codes, axis=1, keepdims=True) + 1e-12)


def group_means(rows: np.ndarray, group: np.ndarray) -> np.ndarray:
    """Of the rows of each group, passing over NaN."""
    member = sparse.csr_matrix((np.ones(len(group), rows.dtype), (group, np.arange(len(group)))))
    count = member @ np.isfinite(rows).astype(rows.dtype)
    return member @ np.nan_to_num(rows) / np.where(count, count, np.nan)
