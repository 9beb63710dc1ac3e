"""What a site that was built from drives remembers of that."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from csiloc_ros.measurements import Estimate


@dataclass(frozen=True, eq=False)
class Origin:
    places: np.ndarray  # x + iy, along the drives
    variances: np.ndarray  # m², of x and of y: the map's own error there
    found: np.ndarray  # the anchors that the drives placed
    found_sigma: np.ndarray  # m
    founding_rssi: int  # the survey's first so many readings hold the map in its frame, and are never thinned out
    founding_csi: int

    def widened(self, estimate: Estimate) -> Estimate:
        if not len(self.places):
            return estimate
        variance = self.variances[abs(self.places - complex(estimate.x, estimate.y)).argmin()]
        return replace(estimate, covariance=estimate.covariance + variance * np.eye(2))
