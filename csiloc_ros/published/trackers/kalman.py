"""Kalman algebra. A state is x, y, then any velocities, then any accelerations."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from csiloc_ros.measurements import UNKNOWN_YAW_VARIANCE, Estimate

Motion = tuple[np.ndarray, np.ndarray]  # F and Q


@dataclass(frozen=True, eq=False)
class Belief:
    mean: np.ndarray
    covariance: np.ndarray

    @classmethod
    def at_rest(cls, pose: Estimate, size: int) -> Belief:
        """With a variance of 1 for each velocity and acceleration."""
        covariance = np.eye(size)
        covariance[:2, :2] = pose.covariance + 1e-9 * np.eye(2)  # a pose may claim to be exact
        return cls(np.r_[pose.xy, np.zeros(size - 2)], covariance)

    @classmethod
    def mixture(cls, parts: Sequence[Belief], weights: np.ndarray) -> Belief:
        """With the mean and covariance of their weighted sum."""
        means = np.array([part.mean for part in parts])
        mean = weights @ means
        within = np.tensordot(weights, [part.covariance for part in parts], 1)
        return cls(mean, within + ((means - mean).T * weights) @ (means - mean))

    def first(self, size: int) -> Belief:
        return Belief(self.mean[:size], self.covariance[:size, :size])

    def predicted(self, motion: Motion) -> Belief:
        transition, noise = motion
        return Belief(transition @ self.mean, transition @ self.covariance @ transition.T + noise)

    def corrected(self, residual: np.ndarray, slope: np.ndarray, noise: np.ndarray) -> Belief:
        """By a measurement of the position alone: `slope` (m, 2) is H without its zero columns."""
        gain = np.linalg.solve(self._innovation(slope, noise), slope @ self.covariance[:2]).T  # P Hᵀ (H P Hᵀ + R)⁻¹
        kept = np.eye(len(self.mean))
        kept[:, :2] -= gain @ slope
        covariance = kept @ self.covariance @ kept.T + gain @ noise @ gain.T  # (I − KH) P, in Joseph's form
        return Belief(self.mean + gain @ residual, covariance)

    def log_likelihood(self, residual: np.ndarray, slope: np.ndarray, noise: np.ndarray) -> float:
        innovation = self._innovation(slope, noise)
        distance = residual @ np.linalg.solve(innovation, residual)
        return -0.5 * float(distance + np.linalg.slogdet(2 * np.pi * innovation)[1])

    def pose(self) -> Estimate:
        """The yaw is the direction of travel."""
        (x, y), covariance = self.mean[:2].tolist(), (self.covariance[:2, :2] + self.covariance[:2, :2].T) / 2
        velocity = self.mean[2:4]
        if (squared_speed := float(velocity @ velocity)) < 1e-12:
            return Estimate(0.0, x, y, covariance)
        turning = np.array([-velocity[1], velocity[0]]) / squared_speed  # ∂yaw / ∂velocity
        variance = min(float(turning @ self.covariance[2:4, 2:4] @ turning), UNKNOWN_YAW_VARIANCE)
        return Estimate(0.0, x, y, covariance, math.atan2(velocity[1], velocity[0]), variance)

    def _innovation(self, slope: np.ndarray, noise: np.ndarray) -> np.ndarray:
        return slope @ self.covariance[:2, :2] @ slope.T + noise


def on_both_axes(transition: list[list[float]], noise: list[list[float]] | np.ndarray) -> Motion:
    """From the F and Q of one axis."""
    return np.kron(np.asarray(transition), np.eye(2)), np.kron(np.asarray(noise), np.eye(2))


def constant_velocity(dt: float, density: float) -> Motion:
    """Under white acceleration of this spectral density, m²/s³."""
    return on_both_axes([[1, dt], [0, 1]], density * np.array([[dt**3 / 3, dt**2 / 2], [dt**2 / 2, dt]]))


def constant_acceleration(dt: float, density: float) -> Motion:
    """Under white jerk of this spectral density, m²/s⁵."""
    noise = [[dt**5 / 20, dt**4 / 8, dt**3 / 6], [dt**4 / 8, dt**3 / 3, dt**2 / 2], [dt**3 / 6, dt**2 / 2, dt]]
    return on_both_axes([[1, dt, dt**2 / 2], [0, 1, dt], [0, 0, 1]], density * np.array(noise))
