"""The odometry motion model (Probabilistic Robotics, 5.4), with its calibration in the state. It serves steps too."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from csiloc_ros.models.motion.kinematics import COURSE, DRIFT, FACING, IN_POSITION, SIZE, as_state, follow, linearised
from csiloc_ros.models.motion.motion import BEND, HEADING, OPEN, SCALE, Modes, States, Trust, any_heading, noise
from csiloc_ros.models.motion.path import LONGEST_MOVE, Move

_IN_COURSE, _IN_LEVER = np.diag(as_state(0, 0, 1 + 1j, 0, 0)), np.diag(as_state(0, 0, 0, 1 + 1j, 0))
_TRIES = 0.03  # failures that each guess tries in a second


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
    reverts: float = math.inf  # m over which the heading bias comes back to north: a building bends that only locally
    miscalibrated: float = 0.0  # the chance of a scale that is far off, as with a radius entered for a diameter
    spin: float = 0.03  # rad²/s², like the square of the usual speed, for the heading of odometry that has failed
    roughness: tuple[float, ...] = (
        0.3,
        1.0,
        3.0,
        10.0,
    )  # of each sound mode: the filter finds out how good this odometry is
    usually: tuple[float, ...] = (0.25, 0.45, 0.25, 0.05)  # their chances
    adrift: tuple[float, ...] = (0.1, 3.0)  # of each mode that has failed: the s for which it errs by the usual speed
    fails: float = 0.01  # the chance of each
    lasts: tuple[float, float] = (60.0, 10.0)  # s, of a sound mode and of a failure
    sector: float = 0.25  # rad: the part of all headings that one guess stands for
    scale: float = 1.0  # the prior's means
    drift: float = 0.0
    lever: complex = 0j

    @cached_property
    def modes(self) -> Modes:
        adrift, chances = self._scatter[1], np.r_[self.usually, np.full(len(self.adrift), self.fails)]
        return Modes(np.where(adrift, *self.lasts[::-1]), chances / chances.sum(), adrift)

    @cached_property
    def _scatter(self) -> np.ndarray:
        """For each mode, the factors on the usual variances and on those of being adrift."""
        worst = np.full(len(self.adrift), max(self.roughness))
        return np.array([np.r_[self.roughness, worst] ** 2, np.r_[np.zeros(len(self.roughness)), self.adrift]])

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
        states.course[which] = self.scale * np.where(aligned, 1, any_heading(count, rng))
        states.north[which] = states.course[which]
        states.course[which] *= rng.lognormal(0, 0.5 * miscalibrated)
        states.drift[which], states.lever[which] = self.drift, self.lever
        sigmas = 0, 0, self.scale_sigma, self.sector, self.lever_sigma, self.lever_sigma, self.drift_sigma
        states.covariance[..., which] = np.diag(np.square(sigmas))[..., None]
        states.covariance[HEADING, HEADING, which[aligned]] = self.compass_error**2
        states.mode[which] = rng.choice(len(self.modes.lasts), count, p=self.modes.chances)

    def sample(self, states: States, move: Move, rng: np.random.Generator) -> np.ndarray:
        importance, (slip, veer) = self._switch(states.mode, move, rng), self.noise(move)
        rough, adrift = self._scatter.take(states.mode, axis=1)
        back = -math.expm1(-move.length / self.reverts)
        turn = states.drift * move.length + (back and back * np.angle(states.north / states.course))
        states.position, states.course = follow(states.position, states.course, states.lever, turn, move)
        states.position += noise(len(turn), rng) * np.sqrt(slip * rough + adrift * move.briskness + move.unseen)

        jacobian = linearised(as_state(0, 0, 1, self.lever, 0), move)[1][OPEN][:, OPEN].astype(np.float32)
        jacobian[HEADING, HEADING] = 1 - back
        spread = states.covariance = jacobian @ np.tensordot(jacobian, states.covariance, 1)
        spread[HEADING, HEADING] += veer * rough + self.spin * move.busy * adrift
        spread[SCALE, SCALE] += self.scale_walk**2 * move.length * rough
        spread[BEND, BEND] += self.drift_walk**2 * move.length * rough
        return importance

    def _switch(self, mode: np.ndarray, move: Move, rng: np.random.Generator) -> np.ndarray:
        """Failures are tried far more often than they happen, and weigh that much less. None begins at a standstill."""
        modes, (ends, tries) = self.modes, rng.random((2, len(mode)))
        chances, ending = modes.chances * ~modes.fails, -np.expm1(-move.busy / modes.lasts)
        ended = np.flatnonzero(ends < ending.take(mode))
        mode[ended] = np.searchsorted(chances.cumsum() / chances.sum(), rng.random(len(ended)))
        importance, often = np.ones(len(mode)), -math.expm1(-_TRIES * move.busy * bool(move.length and self.adrift))
        if often:
            failed = np.flatnonzero(tries < often)
            new = rng.choice(np.flatnonzero(modes.fails), len(failed))
            importance /= 1 - often
            importance[failed] = ending[mode[failed]] * modes.chances[new] * modes.fails.sum() / often
            mode[failed] = new
        return importance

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
        lost = move.briskness * IN_POSITION + move.busy * (
            self.spin * _IN_COURSE + self.lever_sigma**2 / self.lasts[0] * _IN_LEVER
        )
        noises = (self._scatter.T @ np.reshape([added, lost], (2, -1))).reshape(-1, SIZE, SIZE)
        state[FACING], jacobian[FACING] = state[COURSE], jacobian[COURSE]  # the body turns with its wheels
        noises[:, FACING] = noises[:, COURSE]
        noises[:, :, FACING] = noises[:, :, COURSE]
        return state, jacobian, noises + move.unseen * IN_POSITION


WHEELS = OdometryModel(
    Trust(averaging=1.0, inflation=1.2, leaves_map=0.01),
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
    replace(WHEELS.trust, averaging=0.3, inflation=3.0, leaves_map=0.005, steadiness=0.05),
    slip=0.3,
    creep=0.1,
    veer=0.03,
    oversteer=0.05,
    scale_sigma=0.1,
    scale_walk=0.01,
    roughness=(0.4, 1.0, 2.0, 4.0),
    adrift=(),
)
STEPS_BY_COMPASS = replace(STEPS, compass=0.9, veer=0.06, reverts=20.0)
FOOT = replace(WHEELS, slip=0.1, creep=0.03, veer=0.01, oversteer=0, drift_sigma=0.003, lever_sigma=0, miscalibrated=0)
