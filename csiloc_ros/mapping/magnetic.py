"""The magnetic map, where the field repeats from one walk to the next."""

from __future__ import annotations

import numpy as np

from csiloc_ros.mapping.field import fit_field
from csiloc_ros.maps.field import FieldMap
from csiloc_ros.maps.radio.shape_map import group_means
from csiloc_ros.maps.survey import MagneticReadings

_QUIETEST = 1.5  # µT: walks that the field itself has aligned agree better than the next one will


def fit_magnetic(readings: MagneticReadings) -> FieldMap | None:
    """Each walk has an offset of its own, which shows where it meets others."""
    walk, field = np.unique(readings.device, return_inverse=True)[1], readings.field
    for _ in range(2 * bool(walk.any())):
        if fitted := fit_field(readings, field, _QUIETEST):
            field = field - group_means(field - fitted.at(readings.xy, readings.floor)[0], walk)[walk]
    return fit_field(readings, field, _QUIETEST)
