"""Fingerprints pooled by place: many scans at one spot say little more than a few."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from csiloc_ros.maps.floors import stack_floors
from csiloc_ros.maps.radio.fingerprints import Fingerprints

_FADE_ALLOWANCE = 2.0  # dB


@dataclass(frozen=True, eq=False)
class Spots:
    """`heard` and `levels` are (spots, transmitters) and store the same entries."""

    xy: np.ndarray
    floor: np.ndarray
    fold: np.ndarray
    scans: np.ndarray  # how many were taken at each spot
    heard: sparse.csc_matrix  # in how many of those each transmitter was heard
    levels: sparse.csc_matrix  # its mean level then

    @classmethod
    def pool(cls, fingerprints: Fingerprints, fold: np.ndarray, size: float) -> Spots:
        """One spot for each square of `size` metres and each fold."""
        squares = np.c_[np.floor(fingerprints.xy / size), fingerprints.floor, fold]
        _, first, spot, scans = np.unique(squares, axis=0, return_index=True, return_inverse=True, return_counts=True)
        spot, entries = spot.ravel(), fingerprints.levels.tocoo()
        where, shape = (spot[entries.row], entries.col), (len(first), len(fingerprints.ids))
        heard = sparse.csc_matrix((np.ones(entries.nnz), where), shape)
        levels = sparse.csc_matrix((entries.data, where), shape)
        levels.data /= heard.data
        # Deep fades drag a mean of dB down, and one wild reading drags a mean of amplitudes up.
        amplitude = sparse.csc_matrix((10 ** (entries.data / 20), where), shape).data / heard.data
        levels.data = np.minimum(20 * np.log10(amplitude), levels.data + _FADE_ALLOWANCE)
        xy = np.c_[np.bincount(spot, fingerprints.xy[:, 0]), np.bincount(spot, fingerprints.xy[:, 1])] / scans[:, None]
        return cls(xy, fingerprints.floor[first], fold[first], scans, heard, levels)

    def __len__(self) -> int:
        return len(self.xy)

    def __getitem__(self, keep: np.ndarray) -> Spots:
        rows = np.flatnonzero(keep)
        return Spots(*(part[rows] for part in (self.xy, self.floor, self.fold, self.scans, self.heard, self.levels)))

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

    def of(self, transmitter: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The spots where it was heard, its level there, and how often."""
        span = slice(*self.heard.indptr[transmitter : transmitter + 2])
        return self.heard.indices[span], self.levels.data[span], self.heard.data[span]
