"""The shape of the channel at every surveyed centimetre, as a short code per transmitter."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree

from csiloc_ros.maps.spots import FLOOR_HEIGHT, stack_floors
from csiloc_ros.maps.survey import CsiReadings
from csiloc_ros.measurements import CsiWindow
from csiloc_ros.signals.csi_features import conformed, shape

GRAIN = 0.01  # m: well under a quarter of a Wi-Fi wavelength, over which the channel changes
_CODE = 32  # numbers in a code
_NOISE = 0.0015  # share of the variance below which a component is not whitened
_UNRELATED = 0.15  # m beyond which two places resemble each other only by chance
_SAMPLE = 600  # places from which statistics are taken
_PACKETS = 16  # of one transmitter in a window; more add nothing


@dataclass(frozen=True, eq=False)
class Codebook:
    """One transmitter's shapes, whitened so that every way in which places differ counts alike."""

    id: str
    mean: np.ndarray
    projection: np.ndarray
    place: np.ndarray  # where it was heard
    codes: np.ndarray  # (len(place), code), of unit length
    chance: tuple[float, ...] = (0.0, 1.0)  # mean and deviation of the likeness of unrelated places

    @classmethod
    def fit(cls, name: str, features: np.ndarray, place: np.ndarray, xyz: np.ndarray) -> Codebook:
        """`features` has one row for each `place`, and those are at `xyz`."""
        sample = _evenly(len(place))
        mean = _mean(features[sample], np.zeros(len(sample), int))[0]
        _, deviation, axes = np.linalg.svd(np.nan_to_num(features[sample] - mean), full_matrices=False)
        kept = min(_CODE, len(sample) // 3)  # with more, the few places would all seem alike in their difference
        projection = axes[:kept].T / np.sqrt(deviation[:kept] ** 2 + _NOISE * np.sum(deviation**2) + 1e-12)
        book = cls(name, mean, projection, place, _encode(features, mean, projection))
        unrelated = np.linalg.norm(xyz[sample, None] - xyz[sample], axis=2) > _UNRELATED
        likeness = book.likeness(book.codes[sample])[:, sample][unrelated]
        return (
            replace(book, chance=(float(likeness.mean()), max(float(likeness.std()), 0.1))) if unrelated.any() else book
        )

    def likeness(self, codes: np.ndarray) -> np.ndarray:
        """Of each code to each place, in deviations above chance; Fisher's transform makes that about normal."""
        return (np.arctanh(0.99 * codes @ self.codes.T) - self.chance[0]) / self.chance[1]


@dataclass(frozen=True, eq=False)
class ShapeMap:
    xy: np.ndarray
    floor: np.ndarray
    antennas: tuple[int, ...]
    subcarriers: np.ndarray
    books: tuple[Codebook, ...]
    alarm: float = 0.0  # likeness that the best of all unrelated places reaches once in ten times
    reach: float = 0.0  # m within which shape repeats; 0 if no two places of the survey are near enough to tell
    spacing: float = 0.0  # m from a surveyed place to the next

    @classmethod
    def fit(cls, readings: CsiReadings) -> ShapeMap:
        squares = np.c_[readings.xy // GRAIN, readings.floor]
        _, first, place = np.unique(squares, axis=0, return_index=True, return_inverse=True)
        place = place.ravel()
        xy, floor, books = _mean(readings.xy, place), readings.floor[first], []
        for name in np.unique(readings.id).tolist():
            rows = np.flatnonzero(readings.id == name)
            heard, where = np.unique(place[rows], return_inverse=True)
            if len(heard) >= 6:
                chunks = np.array_split(rows, len(rows) // 2000 + 1)
                features = np.concatenate([shape(readings.csi[chunk], readings.subcarriers) for chunk in chunks])
                books.append(Codebook.fit(name, _mean(features, where), heard, stack_floors(xy, floor)[heard]))
        return cls(xy, floor, readings.csi.shape[1:3], readings.subcarriers, tuple(books))._measured()

    @cached_property
    def tree(self) -> cKDTree:
        return cKDTree(stack_floors(self.xy, self.floor))

    def likeness(self, window: CsiWindow) -> np.ndarray | None:
        """Of a window to each place, in deviations above chance. None if it has none of the transmitters."""
        codes = {}
        for book in self.books:
            if packets := [packet for packet in window.packets if packet.id == book.id]:
                block = conformed(packets[:: len(packets) // _PACKETS + 1], self.antennas, self.subcarriers)
                features = _mean(shape(block, self.subcarriers), np.zeros(len(block), int))
                codes[book] = _encode(features, book.mean, book.projection)[0]
        return self._pooled(codes) if codes else None

    def _pooled(self, codes: dict[Codebook, np.ndarray]) -> np.ndarray:
        total = np.zeros(len(self.xy))
        for book, code in codes.items():
            total[book.place] += book.likeness(code)
        return total / np.sqrt(max(len(codes), 1))

    def _measured(self) -> ShapeMap:
        """With alarm, reach and spacing, found by comparing places of the survey with all the others."""
        places, best, near = self.tree.data, [0.0], [np.empty((0, 2))]
        for index in _evenly(len(places)):
            likeness = self._pooled({book: code for book in self.books for code in book.codes[book.place == index]})
            distance = np.linalg.norm(places - places[index], axis=1)
            best.append(likeness.max(initial=0, where=distance > _UNRELATED))
            near.append(np.c_[distance, likeness][(distance > 0) & (distance < _UNRELATED)])
        alarm = max(float(np.quantile(best, 0.9)), 4.0)
        distance, likeness = np.concatenate(near).T
        ring = (distance / GRAIN).round().astype(int)
        repeats = np.bincount(ring, likeness, 1) / np.maximum(np.bincount(ring, minlength=1), 1) > alarm / 2
        spacing = np.median(np.minimum(self.tree.query(places, [2])[0], FLOOR_HEIGHT))
        return replace(self, alarm=alarm, reach=GRAIN * np.flatnonzero(repeats).max(initial=0), spacing=spacing)


def _encode(features: np.ndarray, mean: np.ndarray, projection: np.ndarray) -> np.ndarray:
    codes = np.nan_to_num(features - mean) @ projection
    return codes / (np.linalg.norm(codes, axis=1, keepdims=True) + 1e-12)


def _mean(rows: np.ndarray, group: np.ndarray) -> np.ndarray:
    """Of the rows of each group, passing over NaN."""
    member = sparse.csr_matrix((np.ones(len(group), rows.dtype), (group, np.arange(len(group)))))
    count = member @ np.isfinite(rows).astype(rows.dtype)
    return member @ np.nan_to_num(rows) / np.where(count, count, np.nan)


def _evenly(count: int) -> np.ndarray:
    return np.unique(np.linspace(0, count - 1, _SAMPLE).astype(int))
