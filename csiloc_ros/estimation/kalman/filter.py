"""An extended Kalman filter (Probabilistic Robotics, 7.4), for as long as a smooth sensor leaves one place open."""

from __future__ import annotations

import cmath
import math

import numpy as np

from csiloc_ros.estimation.belief import Belief, Gaussian, World
from csiloc_ros.estimation.kalman.imm import ImmFilter
from csiloc_ros.estimation.kalman.nuisances import Nuisances
from csiloc_ros.estimation.recovery import Recovery
from csiloc_ros.models.motion.kinematics import (
    COURSE,
    FACING,
    IN_POSITION,
    LEVER,
    POSE,
    POSITION,
    SIZE,
    as_matrix,
    linearised,
)
from csiloc_ros.models.motion.motion import Motion
from csiloc_ros.models.motion.path import Move
from csiloc_ros.models.posterior import STANDARD_POINTS, log_sum, normalised
from csiloc_ros.models.sensors.sensor import Likelihood, Poses, Posterior
from csiloc_ros.models.sensors.smooth import Peak, Smooth

_REVIEW = 1.0  # s between looks at the building and at rival places
_COARSE = 0.25  # m of spread, below which the building has nothing to add
_WALLS = 0.3  # power of their likelihood: the way from the last mean to a sample is not a way that was walked
_SECOND_HAND = 4.0  # times the covariance of what another filter has learned, less well or in the wrong place
_VOUCHED = 1.0  # log-odds by which the smooth sensor, which holds the pose, speaks for it against a coarser one
_RELAPSE = 50.0  # times the odds that the motion has failed, once it has led a filter astray
_CHANGES_FLOOR = 0.01  # chance for each likelihood
_SOUND = 0.1  # chance of failed motion, below which its scale is the usual one
_HAS_YAW = 0.01  # rad²
_BLIND = 120.0  # times less information along one axis than along the other
_FORGETS = 0.7  # share of that information that outlasts a review
# Standard normals: over the position, and over the position and the facing.
_FACINGS = math.sqrt(2) * np.r_[np.eye(2), -np.eye(2)]
_POSES = np.c_[np.tile(STANDARD_POINTS, (len(_FACINGS), 1)), _FACINGS.repeat(len(STANDARD_POINTS), axis=0)]


class KalmanFilter:
    off_map = 0.0
    particles = None

    def __init__(
        self, peak: Peak, smooth: Smooth, since: Move, known: Gaussian, world: World, suspicion: float = 1.0
    ) -> None:
        """The peak is of the pose after `since`. What is `known` of the motion is kept, if it includes the heading."""
        self._world, self._smooth, self._holds_until = world, smooth, smooth.holds_until
        mean, variances = world.reckoning.motion.prior()
        covariance = np.diag(variances)
        if known.has_rough_heading and world.reckoning.rolls:
            mean, covariance = known.mean.copy(), _SECOND_HAND * known.covariance
        if peak.fix.yaw_variance < _HAS_YAW:
            facing = cmath.rect(1, peak.fix.yaw) / world.reckoning.heading_at(peak.fix.t)
            scale, scale_sigma = world.reckoning.motion.scale_prior
            for part in (FACING, COURSE)[: 1 + bool(scale)]:
                mean[part], covariance[part], covariance[:, part] = (facing.real, facing.imag), 0, 0
            both = slice(FACING.start, COURSE.stop if scale else FACING.stop)
            spread = peak.fix.yaw_variance + (scale_sigma**2 if scale else 0)
            covariance[both, both] = np.kron(np.ones((1 + bool(scale),) * 2), spread * np.eye(2))
        covariance[POSITION] = covariance[:, POSITION] = 0
        mean[POSITION] = peak.fix.xy
        covariance += (2 * peak.fix.covariance.trace() + _COARSE**2) * IN_POSITION
        mean, jacobian = linearised(mean, Move._make(-part for part in since))
        chances = (modes := world.reckoning.motion.modes).chances * suspicion**modes.fails
        self._imm = ImmFilter(mean, jacobian @ covariance @ jacobian.T, chances / chances.sum())
        self._nuisances = Nuisances(self._imm, peak.nuisances)
        self._floors = 1.0 * (world.floors == known.floor)
        self._unreviewed, self._reviewed_at = 0.0, peak.fix.xy
        self._asked = {type(smooth)}  # for a rival, since the last review
        self._information, self._blind = np.zeros((2, 2)), np.zeros((SIZE, SIZE))  # about the position, lately
        self._gaussian: Gaussian | None = None  # until the state changes
        self._recovery, self.is_refuted = Recovery(0.0), False

    @property
    def gaussian(self) -> Gaussian:
        if not self._gaussian:
            covariance = self._imm.covariance(SIZE)
            covariance[POSITION, POSITION] += self._smooth.within**2 * np.eye(2)
            adrift = float(self._imm.weights @ self._world.reckoning.motion.modes.adrift)
            self._gaussian = Gaussian(self._imm.mean[:SIZE].copy(), covariance, self.floor, adrift)
        return self._gaussian

    @property
    def extent(self) -> tuple[complex, float]:
        return complex(*self._imm.mean[POSITION]), math.sqrt(self._imm.variances[POSITION].sum())

    @property
    def speed(self) -> float:
        return math.hypot(*self._imm.mean[COURSE].tolist())

    def way(self, move: Move) -> float:
        return move.length * self.speed

    @property
    def failure(self) -> float:
        return float(self._imm.weights @ self._world.reckoning.motion.modes.fails)

    def suits(self, likelihood: Likelihood) -> bool:
        smooth = likelihood.smooth
        return likelihood.t <= self._holds_until or bool(smooth and self.extent[1] < smooth.reach(self.extent[0]))

    def predict(self, move: Move, motion: Motion, heeds_walls: bool) -> None:
        imm, self._gaussian = self._imm, None
        imm.mix(move.duration, motion.modes.lasts, motion.modes.chances)
        state, jacobian, noises = motion.linearise(imm.mean[:SIZE], move)
        noises = noises + self._blind @ (noises.T @ motion.modes.chances) @ self._blind
        imm.predict(state, jacobian, noises, *self._nuisances.fade(self.way(move), move, motion.modes.climbs))
        self._unreviewed += move.duration
        if self._unreviewed > _REVIEW:
            self._nuisances.review(self._unreviewed)
            if self.failure < _SOUND:
                self._hold_scale(motion)
            self._find_blind_axis()
            if heeds_walls and self.extent[1] > _COARSE:
                self._heed_building(min(self._unreviewed, 2 * _REVIEW))
            self._unreviewed, self._reviewed_at, self._asked = 0.0, imm.mean[POSITION].copy(), set()

    def correct(self, likelihood: Likelihood, tempering: float, since: Move) -> Belief:
        heading, self._gaussian = self._world.reckoning.heading_at(likelihood.t), None
        (state, jacobian), turn = linearised(self._imm.mean[:SIZE], since), np.array(as_matrix(heading))
        state[FACING], jacobian[FACING] = turn @ state[FACING], turn @ jacobian[FACING]
        if not likelihood.smooth:
            self._weigh(likelihood, tempering, state[POSE], jacobian[POSE])
            return self
        self._update(likelihood.smooth, likelihood.t, state[POSE], jacobian[POSE])
        if type(likelihood.smooth) not in self._asked:
            self._asked.add(type(likelihood.smooth))
            pose = self.gaussian.estimate(likelihood.t, since, cmath.phase(heading))
            if peak := likelihood.smooth.rival(pose, self._nuisances.means()):
                return KalmanFilter(peak, likelihood.smooth, since, self.gaussian, self._world, _RELAPSE)
            self._gaussian = None
        return self

    def restart_motion(self) -> None:
        (mean, variances), rest = self._world.reckoning.motion.prior(), slice(POSITION.stop, SIZE)
        self._imm.split(self._imm.covariance(len(self._imm.mean)), self._world.reckoning.motion.modes.chances)
        self._imm.forget(rest, mean[rest], variances[rest])
        self._gaussian = None

    def mount(self, lever: complex, sigma: float) -> None:
        self._imm.forget(LEVER, np.array([lever.real, lever.imag]), sigma**2)
        self._gaussian = None

    @property
    def floor(self) -> int:
        return int(self._world.floors[self._floors.argmax()]) if self._smooth.floor is None else self._smooth.floor

    def _update(self, smooth: Smooth, t: float, pose: np.ndarray, by_state: np.ndarray) -> None:
        imm, columns = self._imm, self._nuisances.columns(smooth.nuisances, t)
        innovations, own = smooth.linearise(pose, imm.mean[columns])
        jacobian = np.zeros((len(own), len(imm.mean)))
        jacobian[:, :SIZE], jacobian[:, columns] = own[:, POSE] @ by_state, own[:, POSE.stop :]
        self._information += own[:, POSITION].T @ own[:, POSITION]
        apart, variances = imm.foresee(jacobian)
        imm.correct(jacobian, *smooth.as_gaussian(innovations - apart, variances, imm.weights))
        self._smooth, self._holds_until = smooth, max(smooth.holds_until, self._holds_until)

    def _weigh(self, likelihood: Likelihood, tempering: float, pose: np.ndarray, by_state: np.ndarray) -> None:
        """One that is not smooth weighs a sample of poses on each floor."""
        floors, root = self._world.floors, self._root(by_state)
        sample = np.tile(pose + _POSES @ root.T, (len(floors), 1))
        poses = Poses(sample[:, POSITION], np.angle(sample.view(complex)[:, 1]), floors.repeat(len(_POSES)))
        log_likelihood = likelihood.at(poses)
        weights = normalised(np.log(self._floors + _CHANGES_FLOOR).repeat(len(_POSES)) + tempering * log_likelihood)
        self._floors = weights.reshape(len(floors), -1).sum(axis=1)
        self._imm.match(np.linalg.solve(root, by_state), _POSES, weights.reshape(len(floors), -1).sum(axis=0))
        if likelihood.candidates and likelihood.indoors:
            evidence = log_sum(log_likelihood) - math.log(len(_POSES)) + _VOUCHED
            self.is_refuted = self._recovery.is_lost(
                likelihood.t, evidence, likelihood.candidates(), tempering, 0j, 0.0
            )
        if likelihood.learn:
            likelihood.learn(Posterior(poses, weights, log_likelihood, tempering))

    def _hold_scale(self, motion: Motion) -> None:
        """No Gaussian says that a course has any angle but a known length. So that is told once the angle is known."""
        imm, (scale, sigma) = self._imm, motion.scale_prior
        jacobian = np.zeros((1, len(imm.mean)))
        jacobian[0, COURSE] = imm.mean[COURSE] / (self.speed + 1e-9)
        variance = float(imm.weights @ imm.foresee(jacobian)[1][:, 0])
        if 2 * sigma**2 < variance < self.speed**2 / 9 and (scale - self.speed) ** 2 < 9 * variance:
            imm.measure(jacobian, np.array([scale - self.speed]), np.array(sigma**2))

    def _find_blind_axis(self) -> None:
        """The modes are chosen by what the readings see well. Along an axis that they do not, any may be right."""
        if trace := self._information.trace():
            blind = np.linalg.inv(np.eye(2) + _BLIND * self._information / trace)
            self._blind[: LEVER.start, : LEVER.start] = np.kron(np.eye(3), blind)
            self._information *= _FORGETS

    def _heed_building(self, seconds: float) -> None:
        plan, root = self._world.floor_plan, self._root(by_state := np.eye(SIZE)[POSITION])
        xy, floor = self._imm.mean[POSITION] + STANDARD_POINTS @ root.T, np.full(len(STANDARD_POINTS), self.floor)
        walls = plan.along(np.broadcast_to(self._reviewed_at, xy.shape), xy, floor)
        is_heard = self._world.reckoning.now.t <= self._holds_until  # a silent sensor holds nothing against a place
        if np.ptp(log_weights := is_heard * self._smooth.log_prior(xy) + plan.at(xy, floor) + _WALLS * walls):
            self._imm.match(np.linalg.solve(root, by_state), STANDARD_POINTS, normalised(seconds * log_weights))

    def _root(self, by_state: np.ndarray) -> np.ndarray:
        """Of the covariance of what has this Jacobian."""
        return np.linalg.cholesky(by_state @ self._imm.covariance(SIZE) @ by_state.T + 1e-8 * np.eye(len(by_state)))
