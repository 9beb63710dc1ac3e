"""The odometry motion model (Probabilistic Robotics, 5.4), with its calibration in the state. It serves steps too."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from csiloc_ros.models.motion.kinematics import COURSE, DRIFT, FACING, IN_POSITION, SIZE, as_state, follow, linearised
from csiloc_ros.models.motion.motion import Modes, States, Trust, any_heading, noise
from csiloc_ros.models.motion.path import LONGEST_MOVE, Move

# The IMM's modes. Sound odometry is more or less rough. Odometry that has failed says little or nothing of the motion.
_ROUGHNESS, _ADRIFT, _LASTS, _CHANCES = np.transpose(
    [
        # times the deviations; s for which it errs by the usual speed; s; chance of being the next
        (0.3, 0.0, 60.0, 1 / 4),
        (1.0, 0.0, 60.0, 1 / 4),
        (3.0, 0.0, 60.0, 1 / 4),
        (10.0, 0.0, 60.0, 1 / 4),
        (10.0, 0.1, 10.0, 1e-3),
        (10.0, 3.0, 5.0, 1e-4),
    ]
)
_SPIN = np.diag(as_state(0, 0, 0.03 + 0.03j, 0, 0))  # rad²/s² by which the course is lost meanwhile


@dataclass(frozen=True)
class OdometryModel:
    """Standard deviations, unless they say otherwise."""

    trust: Trust
    slip: float  # m per √m
    creep: float  # m per √s
    veer: float  # rad per √m
    oversteer: float  # rad per √rad
    scale_sigma: float  # of its logarithm
    scale_walk: float  # per √m
    drift_sigma: float = 0.0  # rad/m
    drift_walk: float = 0.0  # rad/m per √m
    lever_sigma: float = 0.0  # m
    compass: float = 0.0  # the chance that the path's frame is the map's, to within `compass_error`
    compass_error: float = 0.15  # rad
    miscalibrated: float = 0.0  # the chance of a scale that is far off, as with a radius entered for a diameter
    roughness: float = 0.8  # of its logarithm: the filter finds out how good this robot's or walker's odometry is
    ground_changes: float = 50.0  # m after which the roughness may be another
    scale: float = 1.0  # the prior's means
    drift: float = 0.0
    lever: complex = 0j

    modes: ClassVar[Modes] = Modes(_LASTS, _CHANCES / _CHANCES.sum(), _ADRIFT > 0)

    @property
    def scale_prior(self) -> tuple[float, float]:
        return self.scale, self.scale_sigma

    def noise(self, move: Move) -> tuple[Any, Any]:
        """The variances that a move adds to each axis of the position, and to the heading bias. It may hold arrays."""
        slip = self.slip**2 * move.length + self.creep**2 * np.minimum(abs(move.duration - move.rest), LONGEST_MOVE)
        return slip, self.veer**2 * move.length + self.oversteer**2 * move.turning

    def draw(self, states: States, which: np.ndarray, rng: np.random.Generator) -> None:
        count = len(which)
        aligned, miscalibrated = rng.random((2, count)) < [[self.compass], [self.miscalibrated]]
        heading = np.where(aligned, np.exp(1j * rng.normal(0, self.compass_error, count)), any_heading(count, rng))
        states.course[which] = heading * self.scale * rng.lognormal(0, np.where(miscalibrated, 0.5, self.scale_sigma))
        states.drift[which] = rng.normal(self.drift, self.drift_sigma, count)
        states.lever[which] = self.lever + noise(count, rng) * self.lever_sigma
        states.roughness[which] = rng.lognormal(0, self.roughness, count)

    def sample(self, states: States, move: Move, rng: np.random.Generator) -> None:
        count, root, (slip, veer) = len(states.position), math.sqrt(move.length), np.sqrt(self.noise(move))
        changed = np.flatnonzero(rng.random(count) < move.length / self.ground_changes)
        states.roughness[changed] = rng.lognormal(0, self.roughness, len(changed))
        veers, scales, drifts = rng.standard_normal((3, count)) * states.roughness
        turn = states.drift * move.length + veer * veers
        states.position, states.course = follow(states.position, states.course, states.lever, turn, move)
        states.position += noise(count, rng) * np.hypot(slip * states.roughness, math.sqrt(move.unseen))
        states.course *= np.exp(self.scale_walk * root * scales)
        states.drift += self.drift_walk * root * drifts

    def prior(self) -> tuple[np.ndarray, np.ndarray]:
        variances = as_state(0, (1 + 1j) / 2, (1 + 1j) / 2, (1 + 1j) * self.lever_sigma**2, self.drift_sigma**2)
        return as_state(0, 0, 0, self.lever, self.drift), variances

    def linearise(self, state: np.ndarray, move: Move) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        (state, jacobian), (slip, veer), added = linearised(state, move), self.noise(move), np.zeros((SIZE, SIZE))
        x, y = state[COURSE].tolist()
        across, along = np.array([(-y, x), (x, y)])
        added[COURSE, COURSE] = (
            veer * across * across[:, None] + self.scale_walk**2 * move.length * along * along[:, None]
        )
        added[0, 0], added[1, 1], added[DRIFT, DRIFT] = slip, slip, self.drift_walk**2 * move.length
        noises = np.multiply.outer(_ROUGHNESS**2, added) + np.multiply.outer(
            _ADRIFT, move.briskness * IN_POSITION + move.busy * _SPIN
        )
        state[FACING], jacobian[FACING] = state[COURSE], jacobian[COURSE]  # the body turns with its wheels
        noises[:, FACING] = noises[:, COURSE]
        noises[:, :, FACING] = noises[:, :, COURSE]
        return state, jacobian, noises + move.unseen * IN_POSITION


WHEELS = OdometryModel(
    Trust(averaging=1.5, inflation=0.95, leaves_map=0.01),
    slip=0.02,
    creep=0.003,
    veer=0.005,
    oversteer=0.015,
    scale_sigma=0.03,
    scale_walk=0.001,
    drift_sigma=0.02,
    drift_walk=0.0003,
    lever_sigma=0.15,
    miscalibrated=0.05,
)
STEPS = OdometryModel(
    replace(WHEELS.trust, averaging=0.3, inflation=3.0),
    slip=0.3,
    creep=0.1,
    veer=0.03,
    oversteer=0.05,
    scale_sigma=0.1,
    scale_walk=0.01,
)
STEPS_BY_COMPASS = replace(STEPS, compass=0.9)
FOOT = replace(WHEELS, slip=0.1, creep=0.03, veer=0.01, oversteer=0, drift_sigma=0.003, lever_sigma=0, miscalibrated=0)
