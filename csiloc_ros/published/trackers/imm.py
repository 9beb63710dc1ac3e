"""`imm`: constant velocity and constant acceleration, interacting, with `ekf-amf`'s mitigation (Cho, section V)."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from csiloc_ros.measurements import Estimate
from csiloc_ros.models.posterior import normalised
from csiloc_ros.published.locators.ranging import Reading
from csiloc_ros.published.trackers.amf import Mitigating
from csiloc_ros.published.trackers.ekf import WALKING
from csiloc_ros.published.trackers.kalman import Belief, constant_acceleration, constant_velocity

_TRANSITION = np.array([[0.95, 0.05], [0.05, 0.95]])  # M; the slides give neither it nor Q
_JERK = 0.1  # m²/s⁵


class InteractingModels(Mitigating):
    def _reset(self, pose: Estimate) -> None:
        self._models = [Belief.at_rest(pose, 4), Belief.at_rest(pose, 6)]
        self._chances = np.array([0.5, 0.5])  # c̄: of each model in the step to come

    def _step(self, readings: Sequence[Reading], dt: float) -> None:
        priors = self._predicted(dt)
        self._note_attenuation(readings, self._combined(priors))
        measured = [(prior, self._mitigated(readings, prior)) for prior in priors]
        likelihood = [prior.log_likelihood(*terms) for prior, terms in measured]  # (1.1)
        modes = normalised(likelihood + np.log(self._chances))  # (1.2)
        steady, turning = (prior.corrected(*terms) for prior, terms in measured)

        self._chances = _TRANSITION.T @ modes
        mixing = _TRANSITION * modes[:, None] / self._chances  # (2.1)
        self._models = [  # (2.2) and (2.3)
            Belief.mixture([steady, turning.first(4)], mixing[:, 0]),
            Belief.mixture([_with_acceleration_of(turning, steady), turning], mixing[:, 1]),
        ]

    def _extrapolate(self, elapsed: float) -> Estimate:
        return self._combined(self._predicted(elapsed)).pose()

    def _predicted(self, dt: float) -> list[Belief]:
        (steady, turning), scale = self._models, self._settings.process_noise
        return [
            steady.predicted(constant_velocity(dt, WALKING * scale)),
            turning.predicted(constant_acceleration(dt, _JERK * scale)),
        ]

    def _combined(self, models: list[Belief]) -> Belief:
        return Belief.mixture([model.first(4) for model in models], self._chances)  # (3)


def _with_acceleration_of(turning: Belief, steady: Belief) -> Belief:
    """So that mixing changes only position and velocity, as in the slides, and the covariance stays positive."""
    covariance = np.zeros((6, 6))
    covariance[:4, :4], covariance[4:, 4:] = steady.covariance, turning.covariance[4:, 4:]
    return Belief(np.r_[steady.mean, turning.mean[4:]], covariance)
