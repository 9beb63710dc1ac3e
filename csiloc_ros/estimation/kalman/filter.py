"""The filter: follow the path, weigh each range by how its path may be blocked, and take in any other evidence."""

from __future__ import annotations

import cmath
import math

import numpy as np

from csiloc_ros.estimation.kalman import movement
from csiloc_ros.estimation.kalman.biases import Biases
from csiloc_ros.estimation.kalman.imm import ImmFilter
from csiloc_ros.estimation.kalman.movement import AGILITY, COURSE, COURSES, DRIFT, FACING, LEVERS, MOVING
from csiloc_ros.estimation.moments import Moments, covariance_of
from csiloc_ros.maps.site import Site
from csiloc_ros.measurements import UNKNOWN_YAW_VARIANCE, Estimate
from csiloc_ros.models.motion.dead_reckoning import DeadReckoning
from csiloc_ros.models.motion.odometry import Motion, OdometryModel
from csiloc_ros.models.motion.path import Move
from csiloc_ros.models.motion.wheels import Wheels
from csiloc_ros.models.posterior import STANDARD_POINTS, log_sum, normalised
from csiloc_ros.models.sensors.ranges.errors import LARGEST, MEAN, SPREAD
from csiloc_ros.models.sensors.ranges.fix import ANCHORS_WITHIN, Explanations
from csiloc_ros.models.sensors.ranges.geometry import OFFSET, RISE, RISE_SQUARED, SCALE, SIZE, X, Y, prior_variances
from csiloc_ros.models.sensors.ranges.radio import Heard, Radio
from csiloc_ros.models.sensors.region import log_prior
from csiloc_ros.models.sensors.sensor import Evidence, Verdict
from csiloc_ros.settings import Settings

_MANNER_LASTS = 2.5  # s for which a receiver moves about as briskly
_GROUND_LASTS = 60.0  # s for which its wheels or steps are about as good
_WORTH_MIXING = 0.15
_FIRST_OFFSET = (0.7, 3.5)  # m, and times the noise
_HEED_EVERY = 1.0  # s
_OFF_FREE, _THROUGH_WALL = 3.0, 0.6  # log-odds against each second off the plan's free space, and past a wall
_AMONG_ANCHORS = 6.0  # power of that prior for each second, if all paths were blocked
_NEGLIGIBLE = 0.2
_CHANGES_FLOOR = 0.01
_LEAST_CLIMBING = 1e-4  # m²/s
_SCALE_OF_DIFFERENCES = 0.1  # of its usual variance: they come from clocks in step, not from round trips
_CLOSE = 0.18  # m: haste gains little on an error below this
_ALL = np.ones(len(MEAN))  # a product with it is quicker than a sum


class KalmanFilter:
    off_survey = 0.0
    particles = None

    def __init__(
        self, start: Explanations, site: Site, settings: Settings, radio: Radio, reckoning: DeadReckoning
    ) -> None:
        self._site, self._settings, self._radio, self._reckoning = site, settings, radio, reckoning
        fix, state, variances = start.fix(), np.zeros(MOVING), np.r_[prior_variances(settings), np.zeros(5)]
        state[:2], state[OFFSET] = fix.xy, start.best[OFFSET]
        variances[:2], variances[OFFSET] = (
            2 * np.trace(fix.covariance) + 0.1,
            _FIRST_OFFSET[0] ** 2 + (_FIRST_OFFSET[1] * radio.noise) ** 2,
        )
        variances[SCALE] *= _SCALE_OF_DIFFERENCES if all(reference for _, reference, _ in radio.names) else 1
        self._imm = ImmFilter(state, variances, len(AGILITY))
        self._biases, self._floors = Biases(self._imm, radio), np.full(len(site.floors), 1 / len(site.floors))
        self._travelled = self._unheeded = self._unmixed = 0.0
        self._heeded_at = fix.xy
        self._rise, self._climbing = 0.0, _LEAST_CLIMBING
        self._moments: Moments | None = None
        self.guess_motion()
        radio.forget_paths()

    def guess_motion(self) -> None:
        self._imm.forget(slice(COURSE, MOVING), *movement.guess(self._reckoning.motion))
        self._moments = None

    def take_over(self, pose: Estimate) -> None:
        """What another belief knew of the heading and the floor."""
        if pose.floor is not None:
            self._floors = 1.0 * (self._site.floors == pose.floor)
        if isinstance(motion := self._reckoning.motion, OdometryModel) and pose.yaw_variance < 0.5:
            course = cmath.rect(motion.usual[0], pose.yaw - self._reckoning.heading)
            self._imm.forget(COURSES, np.array([course.real, course.imag]), pose.yaw_variance + motion.scale_sigma**2)

    @property
    def foreseeable(self) -> float:
        """The seconds in which doubt about the velocity would add as much as the position has."""
        if isinstance(self._reckoning.motion, OdometryModel):
            return math.inf
        variances = (self._imm.weights @ self._imm.covariances.diagonal(axis1=1, axis2=2)).tolist()
        return math.sqrt(
            (variances[X] + variances[Y] + _CLOSE**2) / (variances[COURSE] + variances[COURSE + 1] + 1e-12)
        )

    @property
    def offset(self) -> float:
        return float(self._imm.mean[OFFSET])

    def extent(self) -> tuple[complex, float]:
        return complex(*self._imm.mean[:2]), math.sqrt(np.trace(self._imm.covariance(2)))

    def predict(self, move: Move, motion: Motion, heeds_walls: bool) -> float:
        imm = self._imm
        self._unmixed += move.duration / (_GROUND_LASTS if isinstance(motion, OdometryModel) else _MANNER_LASTS)
        if self._unmixed > _WORTH_MIXING:
            imm.mix(-math.expm1(-self._unmixed))
            self._unmixed = 0.0
        state, jacobian, noises = imm.mean.copy(), np.eye(len(imm.mean)), np.zeros(imm.covariances.shape)
        metres = movement.follow(state, move, motion, self._reckoning.now.facing, jacobian, noises)
        if self._settings.height_sigma and not isinstance(motion, OdometryModel):
            movement.climb(state, self._climbing * min(move.duration, 60.0), noises)
        self._biases.fade(metres, move.duration, state, jacobian, noises)
        imm.move(state, jacobian, noises)
        self._travelled, self._moments = self._travelled + metres, None
        self._unheeded += move.duration
        if self._unheeded > _HEED_EVERY:
            seconds, self._unheeded = min(self._unheeded, 3 * _HEED_EVERY), 0.0
            self._biases.learn()
            self._learn_height(seconds)
            if heeds_walls:
                self._heed_building(seconds)
            self._heeded_at = imm.mean[:2].copy()
        return metres

    def range(self, heard: Heard, shifts: np.ndarray) -> None:
        """Each range was measured `shifts` further along the path. Its error's mixture is replaced by one Gaussian."""
        imm, noise, jacobian = self._imm, self._radio.noise, self._biases.jacobian(heard)
        expected, own = heard.links.expected(imm.mean[:SIZE], complex(*imm.mean[COURSES]) * shifts)
        errors = heard.ranges - expected - jacobian @ imm.mean
        jacobian[:, :SIZE] = own
        jacobian[:, COURSES] = (own.view(complex)[:, 0] * shifts.conj()).view(float).reshape(-1, 2)
        apart, foreseen = imm.foresee(jacobian := jacobian / noise)
        errors = np.maximum(np.minimum(errors / noise - apart, LARGEST), -LARGEST)

        paths = self._radio.paths(heard, own[:, SCALE], self._travelled)
        precisions, off = 1 / (foreseen[..., None] + (1 + SPREAD)), errors[..., None] - MEAN
        pulls = off * precisions
        chances = paths.chances * np.sqrt(precisions) * np.exp(np.minimum(pulls * off, 100) * -0.5)
        likelihood = chances @ _ALL
        chances /= likelihood[..., None]
        precision = (chances * precisions) @ _ALL
        errors = (chances * pulls) @ _ALL / precision
        # A detour lasts, so its scatter does not average out.
        total = 1 / precision + chances @ SPREAD * (1 / paths.change - 1)
        unlike_gaussian = (np.log(likelihood * np.sqrt(total)) + errors**2 / total / 2).sum(axis=1)
        imm.correct(jacobian, errors, np.maximum(total - foreseen, 1), unlike_gaussian)

        self._radio.settle(heard, paths, (imm.weights @ chances.reshape(len(chances), -1)).reshape(chances.shape[1:]))
        self._moments = None

    def correct(self, evidence: Evidence, since: Move) -> tuple[float, Verdict]:
        (xy, root), floors = self._sample(), self._site.floors
        then = complex(*self._imm.mean[COURSES]) * since.shift
        xy, floor = np.tile(xy + np.array([then.real, then.imag]), (len(floors), 1)), np.repeat(floors, len(xy))
        prior = np.repeat(np.log(self._floors + _CHANGES_FLOOR * (len(floors) > 1)), len(STANDARD_POINTS))
        log_likelihood = evidence.at(xy, floor)
        weights = normalised(prior + evidence.tempering * log_likelihood)
        self._floors = weights.reshape(len(floors), -1).sum(axis=1)
        self._reshape(weights.reshape(len(floors), -1).sum(axis=0), root)
        return log_sum(prior + log_likelihood) - log_sum(prior), Verdict(xy, floor, weights, log_likelihood)

    def estimate(self, t: float, since: Move) -> Estimate:
        if self._moments is None:
            self._summarise()
        assert self._moments is not None
        centre, size, shape = self._moments.after(since)
        covariance = covariance_of(size + 2 * ANCHORS_WITHIN**2, shape)
        yaw = math.remainder(self._turn + self._reckoning.heading, math.tau)
        floor = self._floor if self._site.survey.has_floors else None
        return Estimate(t, centre.real, centre.imag, covariance, yaw, self._turn_variance, floor)

    @property
    def wheels(self) -> Wheels | None:
        state, variances = self._imm.mean, np.diag(self._imm.covariance(MOVING))
        if (scale_variance := variances[COURSES].min()) > 0.03**2:
            return None
        mean = np.r_[math.hypot(*state[COURSES]), state[DRIFT], state[LEVERS]]
        return Wheels.of(mean, np.r_[scale_variance, variances[DRIFT], variances[LEVERS]])

    @property
    def _floor(self) -> int:
        return int(self._site.floors[self._floors.argmax()]) if self._radio.floor is None else self._radio.floor

    def _summarise(self) -> None:
        state, covariance = self._imm.mean[:DRIFT], self._imm.covariance(DRIFT)
        position, facing, _, _, course, lever = state.view(complex).tolist()
        terms = np.zeros((3, DRIFT), complex)
        terms[0, :2] = terms[1, COURSES] = 1, 1j
        terms[2, COURSES], terms[2, LEVERS] = (lever, 1j * lever), (course, 1j * course)
        spread = terms @ covariance
        self._moments = Moments([position, course, course * lever], spread @ terms.conj().T, spread @ terms.T)
        by_tags = self._settings.tags and not isinstance(self._reckoning.motion, OdometryModel)
        way, (xx, xy, _, yy) = (
            (facing, covariance[FACING, FACING].flat) if by_tags else (course, covariance[COURSES, COURSES].flat)
        )
        across = xx * way.imag**2 - 2 * xy * way.real * way.imag + yy * way.real**2
        self._turn = cmath.phase(way)
        self._turn_variance = min(float(across + 1e-12) / (abs(way) ** 4 + 1e-24) + 1e-4, UNKNOWN_YAW_VARIANCE)

    def _heed_building(self, seconds: float) -> None:
        """Detours push a fix outwards, and through a line of anchors to its mirror image. Clear paths need no help."""
        pull, grid = (
            _AMONG_ANCHORS * self._radio.blocked_share**2,
            self._site.plan_of(self._floor),
        )
        if pull * self.extent()[1] < _NEGLIGIBLE:
            return
        xy, root = self._sample()
        log_weights = pull * log_prior(self._radio.ranging.anchors, xy)
        if grid is not None:
            log_weights -= _OFF_FREE * ~grid.is_free(xy) + _THROUGH_WALL * grid.crosses_wall(
                np.broadcast_to(self._heeded_at, xy.shape), xy
            )
        if np.ptp(log_weights):
            self._reshape(normalised(seconds * log_weights), root)

    def _learn_height(self, seconds: float) -> None:
        """How fast it changes. And a square that falls short of the height's own is pulled half way back."""
        rise, squared = self._imm.mean[RISE : RISE_SQUARED + 1].tolist()
        self._climbing += (min((rise - self._rise) ** 2 / seconds, 1.0) + _LEAST_CLIMBING - self._climbing) / 3
        self._rise = rise
        if (short := rise * rise - squared) > 0.01:
            jacobian = np.zeros((1, len(self._imm.mean)))
            jacobian[0, RISE : RISE_SQUARED + 1] = -2 * rise, 1
            self._imm.measure(jacobian, np.array([short]), self._imm.weights @ self._imm.foresee(jacobian)[1])

    def _sample(self) -> tuple[np.ndarray, np.ndarray]:
        """Evenly over the position; and the root of its covariance."""
        root = np.linalg.cholesky(self._imm.covariance(2) + 1e-8 * np.eye(2))
        return self._imm.mean[:2] + STANDARD_POINTS @ root.T, root

    def _reshape(self, weights: np.ndarray, root: np.ndarray) -> None:
        """To the mean and covariance of the sample with these weights, by the reading that would have given them."""
        mean = weights @ STANDARD_POINTS
        variances, axes = np.linalg.eigh((STANDARD_POINTS - mean).T * weights @ (STANDARD_POINTS - mean))
        variances = variances.clip(0.05, 0.95)
        jacobian = np.zeros((2, len(self._imm.mean)))
        jacobian[:, :2] = axes.T @ np.linalg.inv(root)
        self._imm.measure(jacobian, axes.T @ mean / (1 - variances), variances / (1 - variances))
        self._moments = None
