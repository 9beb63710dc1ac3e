"""The magnetic field as it would be measured level, whatever the tilt and the iron of the device."""

from __future__ import annotations

import cmath
import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from csiloc_ros.measurements import Imu, MagneticField
from csiloc_ros.signals.heading import Heading

WINDOW = 0.3  # s over which samples are averaged: about half a step
_REMEMBERS = 60.0  # s, for the offset
_TURNED = 0.3  # variance of the facing, as a unit vector, from which an offset can be told from the field
_IRON = 8.0  # µT; a smaller offset cannot be told from the building's own pattern


def averaged(samples: Sequence[MagneticField]) -> MagneticField:
    t, *field = np.mean([(each.t - samples[0].t, each.mx, each.my, each.mz) for each in samples], axis=0).tolist()
    return MagneticField(samples[0].t + t, *field)


class Leveller:
    """Without an IMU, the magnetometer is taken to be level."""

    def __init__(self) -> None:
        self._heading, self._recent = Heading(), deque[tuple[float, ...]](maxlen=500)
        self._sums = np.zeros(4, complex)  # of 1, the facing, the field in the world, and that in the device

    def push(self, sample: Imu) -> None:
        if (elapsed := sample.t - self._recent[-1][0] if self._recent else 1.0) > 0:
            self._heading.push(sample, elapsed)
            self._recent.append((sample.t, self._heading.angle, *self._heading.up))

    def level(self, field: MagneticField) -> tuple[float, float]:
        """The horizontal strength, and the upward component."""
        rows: list[tuple[float, ...]] = [(field.t, 0.0, 0.0, 0.0, 1.0)]
        for row in reversed(self._recent):
            if row[0] < field.t - WINDOW / 2:
                break
            rows += [row] * (row[0] < field.t + WINDOW / 2)
        samples = np.array(rows[1:] or rows)
        up, facing = samples[:, 2:].mean(axis=0), cmath.rect(1, samples[len(samples) // 2, 1])
        up /= math.hypot(*up) or 1
        vector, across = np.array([field.mx, field.my, field.mz]), np.eye(3)[int(abs(up[0]) > 0.8)]
        across = (across := across - up * (up @ across)) / math.hypot(*across)
        horizontal = complex(vector @ across, np.linalg.det([up, across, vector]))
        return abs(horizontal - self._offset(horizontal, facing)), float(vector @ up)

    def _offset(self, horizontal: complex, facing: complex) -> complex:
        """Iron on the device turns with it, and the Earth's field does not: least squares tells them apart."""
        self._sums = self._sums * (1 - WINDOW / _REMEMBERS) + np.array([1, facing, horizontal * facing, horizontal])
        _, mean, world, own = self._sums / self._sums[0]
        variance = 1 - abs(mean) ** 2
        offset = (own - world * mean.conjugate()) / variance if variance > _TURNED else 0j
        return complex(offset) * (abs(offset) > _IRON)
