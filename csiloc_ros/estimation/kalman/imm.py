"""Interacting Kalman filters (Blom and Bar-Shalom, 1988) that differ only in their process noise."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

_identity = lru_cache(np.eye)


class ImmFilter:
    def __init__(self, mean: np.ndarray, variances: np.ndarray, count: int) -> None:
        self.means, self.covariances = np.tile(mean, (count, 1)), np.tile(np.diag(variances), (count, 1, 1))
        self.weights = np.full(count, 1 / count)
        self.mean = mean

    def covariance(self, size: int) -> np.ndarray:
        """Of the first elements of the state, over all filters."""
        apart = self.means[:, :size] - self.mean[:size]
        within = self.weights @ self.covariances[:, :size, :size].reshape(len(apart), -1)
        return within.reshape(size, size) + (apart.T * self.weights) @ apart

    def mix(self, chance: float) -> None:
        """With this chance, any of the filters has become the right one."""
        count, size = self.means.shape
        origins = ((1 - chance) * _identity(count) + chance / count) * self.weights
        self.weights = origins.sum(axis=1)
        origins /= self.weights[:, None]
        apart = self.means - self.mean
        moments, apart = self.covariances + apart[:, :, None] * apart[:, None], origins @ apart
        self.covariances = (origins @ moments.reshape(count, -1)).reshape(count, size, size)
        self.covariances -= apart[:, :, None] * apart[:, None]
        self.means = self.mean + apart

    def move(self, mean: np.ndarray, jacobian: np.ndarray, noises: np.ndarray) -> None:
        """The common mean goes to `mean`, and the rest follows by `jacobian`."""
        self.means, self.mean = mean + (self.means - self.mean) @ jacobian.T, mean
        self.covariances = jacobian @ self.covariances @ jacobian.T + noises

    def foresee(self, jacobian: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each filter: how its readings differ from those of the common mean, and their variances."""
        return (self.means - self.mean) @ jacobian.T, (jacobian @ self.covariances * jacobian) @ np.ones(len(self.mean))

    def correct(self, jacobian: np.ndarray, innovation: np.ndarray, noise: np.ndarray, log_weights: np.ndarray) -> None:
        """By readings with independent noise of these variances. `log_weights` count beside their likelihood."""
        root = noise**-0.5
        jacobian, innovation = jacobian * root[..., None], (innovation * root)[:, None]
        count, size = jacobian.shape[1:]
        cross = jacobian @ self.covariances
        if count <= size:
            spread = cross @ jacobian.swapaxes(1, 2) + _identity(count)
            pull = np.linalg.inv(spread)
            gain, misfit = pull @ cross, innovation @ pull
        else:  # the same, with a smaller matrix to invert
            spread = jacobian.swapaxes(1, 2) @ cross + _identity(size)
            gain = cross @ np.linalg.inv(spread)
            misfit = innovation - innovation @ gain @ jacobian.swapaxes(1, 2)
        self.means = self.means + (innovation @ gain)[:, 0]
        shrunk = self.covariances - cross.swapaxes(1, 2) @ gain
        self.covariances = (shrunk + shrunk.swapaxes(1, 2)) / 2
        cost = ((misfit * innovation)[:, 0] + np.log(noise)) @ np.ones(count) + np.linalg.slogdet(spread)[1]
        fit = log_weights - cost / 2
        weights = self.weights * np.exp(fit - max(fit.tolist())) + 1e-12
        self.weights = weights / sum(weights.tolist())
        self.mean = self.weights @ self.means

    def measure(self, jacobian: np.ndarray, innovation: np.ndarray, noise: np.ndarray) -> None:
        """Readings that exceed those of the common mean by `innovation`."""
        apart = self.foresee(jacobian)[0]
        self.correct(jacobian, innovation - apart, np.broadcast_to(noise, apart.shape), np.zeros(len(apart)))

    def forget(self, which: slice | int, mean: np.ndarray | float, variances: np.ndarray | float) -> None:
        """These elements start afresh."""
        index = np.arange(len(self.mean))[which]
        self.means[:, which] = self.mean[which] = mean
        self.covariances[:, which] = self.covariances[:, :, which] = 0
        self.covariances[:, index, index] = variances

    def grow(self, variances: np.ndarray) -> None:
        """By elements whose mean is 0."""
        size, more = len(self.mean), (0, len(variances))
        self.mean, self.means = np.pad(self.mean, more), np.pad(self.means, ((0, 0), more))
        self.covariances = np.pad(self.covariances, ((0, 0), more, more))
        self.forget(slice(size, None), 0.0, variances)

    def keep(self, which: np.ndarray) -> None:
        self.mean, self.means = self.mean[which], self.means[:, which]
        self.covariances = self.covariances[:, which[:, None], which]
