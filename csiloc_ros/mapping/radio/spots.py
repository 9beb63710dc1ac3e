"""Fingerprints pooled by place: many scans at one spot say little more than a few."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from csiloc_ros.maps.floors import stack_floors
from csiloc_ros.maps.radio.fingerprints import Fingerprints

_FAINT = 0.2  # quantile of a radio's levels that stands for the edge of its coverage
_FADE_ALLOWANCE = 2.0  # dB by which a spot's level may exceed the mean of its readings


class Heard(NamedTuple):
    """One transmitter, at each spot where it was heard."""

    places: np.ndarray
    levels: np.ndarray
    times: np.ndarray
    fold: np.ndarray

    def at(self, rows: np.ndarray) -> Heard:
        return Heard(*(part[rows] for part in self))

    @property
    def faint(self) -> float:
        """Its level at the edge of its coverage."""
        return float(np.sort(self.levels)[int(_FAINT * len(self.levels))])


@dataclass(frozen=True, eq=False)
class Spots:
    """`heard`, `levels` and `heard_at` are (spots, transmitters) and store the same entries."""

    xy: np.ndarray
    floor: np.ndarray
    fold: np.ndarray
    scans: np.ndarray  # how many were taken at each spot
    heard: sparse.csc_matrix  # in how many of those each transmitter was heard
    levels: sparse.csc_matrix  # its mean level then
    heard_at: sparse.csc_matrix  # and its mean place, as x + iy: a receiver moves on during a sweep

    @classmethod
    def pool(cls, fingerprints: Fingerprints, fold: np.ndarray, size: float) -> Spots:
        """One spot for each square of `size` metres and each fold."""
        squares = np.c_[np.floor(fingerprints.xy / size), fingerprints.floor, fold]
        _, first, spot, scans = np.unique(squares, axis=0, return_index=True, return_inverse=True, return_counts=True)
        spot, entries = spot.ravel(), fingerprints.levels.tocoo()
        where, shape = (spot[entries.row], entries.col), (len(first), len(fingerprints.ids))
        heard = sparse.csc_matrix((np.ones(entries.nnz), where), shape)
        levels = sparse.csc_matrix((entries.data, where), shape)
        # Deep fades drag a mean of dB down, and one wild reading drags a mean of amplitudes up.
        amplitude = sparse.csc_matrix((10 ** (entries.data / 20), where), shape).data / heard.data
        levels.data = np.minimum(20 * np.log10(amplitude), levels.data / heard.data + _FADE_ALLOWANCE)
        xy = np.c_[np.bincount(spot, fingerprints.xy[:, 0]), np.bincount(spot, fingerprints.xy[:, 1])] / scans[:, None]
        then = fingerprints.xy[entries.row] - fingerprints.velocity[entries.row] * fingerprints.ages[:, None]
        heard_at = sparse.csc_matrix((then @ [1, 1j], where), shape)
        heard_at.data /= heard.data
        return cls(xy, fingerprints.floor[first], fold[first], scans, heard, levels, heard_at)

    def __len__(self) -> int:
        return len(self.xy)

    def __getitem__(self, keep: np.ndarray) -> Spots:
        rows = np.flatnonzero(keep)
        return Spots(*(part[rows] for part in vars(self).values()))

    @property
    def places(self) -> np.ndarray:
        return stack_floors(self.xy, self.floor)

    @property
    def weight(self) -> np.ndarray:
        """From 1 for one scan towards 2 for many."""
        return 2 * self.scans / (1 + self.scans)

    @property
    def heard_share(self) -> sparse.csr_matrix:
        return sparse.diags(1 / self.scans) @ self.heard.tocsr()

    def of(self, transmitter: int) -> Heard:
        span = slice(*self.heard.indptr[transmitter : transmitter + 2])
        spot, point = self.heard.indices[span], self.heard_at.data[span]
        places = stack_floors(np.c_[point.real, point.imag], self.floor[spot])
        return Heard(places, self.levels.data[span], self.heard.data[span], self.fold[spot])
