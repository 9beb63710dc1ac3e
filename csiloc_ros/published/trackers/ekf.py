"""`ekf`: a constant-velocity filter on ranges (Cho, LBS 2014, section III-2); `tdoa`: the same on their differences."""

from __future__ import annotations

from collections.abc import Sequence

from csiloc_ros.measurements import Estimate
from csiloc_ros.published.locators.ranging import Reading
from csiloc_ros.published.trackers.kalman import Belief, constant_velocity
from csiloc_ros.published.trackers.range_filter import RangeFilter

WALKING = 0.1  # m²/s³; the slides give no Q


class ExtendedKalman(RangeFilter):
    def _reset(self, pose: Estimate) -> None:
        self._belief = Belief.at_rest(pose, 4)

    def _step(self, readings: Sequence[Reading], dt: float) -> None:
        prior = self._predicted(dt)
        self._belief = prior.corrected(*self._linearised(readings, prior))

    def _extrapolate(self, elapsed: float) -> Estimate:
        return self._predicted(elapsed).pose()

    def _predicted(self, dt: float) -> Belief:
        return self._belief.predicted(constant_velocity(dt, WALKING * self._settings.process_noise))
