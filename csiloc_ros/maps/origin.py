"""What a site that was built from drives remembers of that."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from csiloc_ros.measurements import Estimate

_PLACES = 500  # at which the map's error is kept


@dataclass(frozen=True, eq=False)
class Origin:
    places: np.ndarray  # x + iy, along the drives
    variances: np.ndarray  # m², of x and of y: the map's own error there
    found: np.ndarray  # the anchors that the drives placed
    found_sigma: np.ndarray  # m
    founding_rssi: int  # the survey's first so many readings hold the map in its frame, and are never thinned out
    founding_csi: int
    signatures: np.ndarray = field(
        default_factory=lambda: np.empty(0, np.uint64)
    )  # by which its drives are known again
    hearsay: float = 0.0  # m², of x and of y: the error that scans inherit when nothing but the old map places them

    def with_error(self, places: np.ndarray, variances: np.ndarray) -> Origin:
        """Where it has an error already, it keeps that."""
        places, variances, size = np.r_[self.places, places], np.r_[self.variances, variances], 1.0
        while len(kept := np.unique(places.real // size + 1j * (places.imag // size), return_index=True)[1]) > _PLACES:
            size *= 2
        return replace(self, places=places[kept], variances=variances[kept])

    def widened(self, estimate: Estimate) -> Estimate:
        own = self.variances[abs(self.places - complex(estimate.x, estimate.y)).argmin()] if len(self.places) else 0
        return replace(estimate, covariance=estimate.covariance + (own + self.hearsay) * np.eye(2))
