"""`toa-kalman`: a filter on ranges that predicts straight on (LIAISON project, section III.C)."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from csiloc_ros.measurements import Estimate
from csiloc_ros.published.locators.ranging import Reading
from csiloc_ros.published.trackers.kalman import Belief
from csiloc_ros.published.trackers.range_filter import RangeFilter

_REMEMBERED = 5  # estimates
_WANDER = 0.5  # m²/s; the paper gives no Q
_TOP_SPEED = 3.0  # m/s; two estimates close in time can imply any


class StraightOnKalman(RangeFilter):
    """The state is the position alone. The direction comes from the last two estimates, the speed from five."""

    def _reset(self, pose: Estimate) -> None:
        self._belief, self._velocity = Belief.at_rest(pose, 2), np.zeros(2)
        self._past = deque([(self._t, pose.xy)], maxlen=_REMEMBERED)

    def _step(self, readings: Sequence[Reading], dt: float) -> None:
        prior = self._predicted(dt)
        self._belief = prior.corrected(*self._linearised(readings, prior))
        if dt > 0:
            xy, (_, before) = self._belief.mean, self._past[-1]
            self._past.append((self._t, xy))
            then, oldest = self._past[0]
            speed = min(math.dist(xy, oldest) / (self._t - then), _TOP_SPEED)
            self._velocity = speed * (xy - before) / max(math.dist(xy, before), 1e-9)

    def _extrapolate(self, elapsed: float) -> Estimate:
        return self._predicted(elapsed).pose()

    def _predicted(self, dt: float) -> Belief:
        noise = np.eye(2) * _WANDER * self._settings.process_noise * dt
        return Belief(self._belief.mean + self._velocity * dt, self._belief.covariance + noise)
