"""Interacting multiple models (Blom and Bar-Shalom, 1988): Kalman filters that differ only in their process noise."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

_WORTH_MIXING = 0.15  # changes of mode; mixing more often costs time and gains nothing
_HABIT = 10.0  # s over which it is learned which modes are the usual ones
_UNUSUAL = 0.2  # share of the changes that heed no habit
_SHRINKS = (0.05, 0.95)  # the least and most of a variance that a weighed sample may leave
_identity = lru_cache(np.eye)


class ImmFilter:
    def __init__(self, mean: np.ndarray, covariance: np.ndarray, chances: np.ndarray) -> None:
        self.mean, self._unmixed = mean, 0.0
        self.split(covariance, chances)

    def split(self, covariance: np.ndarray, chances: np.ndarray) -> None:
        """Into new modes, which start alike."""
        self.means, self.covariances = np.tile(self.mean, (len(chances), 1)), np.tile(covariance, (len(chances), 1, 1))
        self.weights = self._usual = chances

    @property
    def variances(self) -> np.ndarray:
        return self.weights @ (self.covariances.diagonal(axis1=1, axis2=2) + (self.means - self.mean) ** 2)

    def covariance(self, size: int) -> np.ndarray:
        """Of the first elements of the state, over all filters."""
        apart = self.means[:, :size] - self.mean[:size]
        within = self.weights @ self.covariances[:, :size, :size].reshape(len(apart), -1)
        return within.reshape(size, size) + (apart.T * self.weights) @ apart

    def mix(self, seconds: float, lasts: np.ndarray, chances: np.ndarray) -> None:
        """Each mode lasts about so long, and has that chance of being the next, until the usual ones are known."""
        self._unmixed += seconds
        if self._unmixed < _WORTH_MIXING * lasts.min():
            return
        self._usual = self._usual + (self.weights - self._usual) * min(self._unmixed / _HABIT, 1)
        chances = self._usual + _UNUSUAL * (chances - self._usual)
        ends, self._unmixed = -np.expm1(-self._unmixed / lasts), 0.0
        count, size = self.means.shape
        origins = ((1 - ends) * _identity(count) + ends * chances[:, None]) * self.weights
        self.weights = origins.sum(axis=1)
        origins /= self.weights[:, None]
        apart = self.means - self.mean
        moments, apart = self.covariances + apart[:, :, None] * apart[:, None], origins @ apart
        self.covariances = (origins @ moments.reshape(count, -1)).reshape(count, size, size)
        self.covariances -= apart[:, :, None] * apart[:, None]
        self.means = self.mean + apart

    def predict(self, head: np.ndarray, jacobian: np.ndarray, noises: np.ndarray, *fading: np.ndarray) -> None:
        """The common mean's first elements go to `head`. Each of the rest keeps a share and gains a variance."""
        (lasts, variances), size, rest = fading, len(head), np.arange(len(head), len(self.mean))
        whole = np.diag(np.concatenate([head, lasts]))
        whole[:size, :size], mean = jacobian, np.concatenate([head, lasts * self.mean[size:]])
        self.means, self.mean = mean + (self.means - self.mean) @ whole.T, mean
        self.covariances = whole @ self.covariances @ whole.T
        self.covariances[:, :size, :size] += noises
        self.covariances[:, rest, rest] += variances

    def foresee(self, jacobian: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each filter: how its readings differ from those of the common mean, and their variances."""
        return (self.means - self.mean) @ jacobian.T, (jacobian @ self.covariances * jacobian) @ np.ones(len(self.mean))

    def correct(self, jacobian: np.ndarray, innovation: np.ndarray, noise: np.ndarray, log_weights: np.ndarray) -> None:
        """By readings with independent noise of these variances. `log_weights` count beside their likelihood."""
        root = noise**-0.5
        jacobian, innovation = jacobian * root[..., None], (innovation * root)[:, None]
        cross, count = jacobian @ self.covariances, jacobian.shape[1]
        pull = np.linalg.inv(spread := cross @ jacobian.swapaxes(1, 2) + _identity(count))
        gain, misfit = pull @ cross, innovation @ pull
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

    def match(self, jacobian: np.ndarray, points: np.ndarray, weights: np.ndarray) -> None:
        """Moment matching: what `jacobian` makes a standard normal of takes the mean and covariance of these points."""
        offsets = points - (mean := weights @ points)
        variances, axes = np.linalg.eigh(offsets.T * weights @ offsets)
        variances, jacobian = (
            variances.clip(*_SHRINKS),
            np.pad(jacobian, ((0, 0), (0, len(self.mean) - jacobian.shape[1]))),
        )
        self.measure(axes.T @ jacobian, axes.T @ mean / (1 - variances), variances / (1 - variances))

    def forget(self, which: slice | int, mean: np.ndarray | float, variances: np.ndarray | float) -> None:
        """These elements start afresh."""
        index = np.arange(len(self.mean))[which]
        self.means[:, which] = self.mean[which] = mean
        self.covariances[:, which] = self.covariances[:, :, which] = 0
        self.covariances[:, index, index] = variances

    def grow(self, mean: np.ndarray, variances: np.ndarray) -> None:
        size, more = len(self.mean), (0, len(variances))
        self.mean, self.means = np.pad(self.mean, more), np.pad(self.means, ((0, 0), more))
        self.covariances = np.pad(self.covariances, ((0, 0), more, more))
        self.forget(slice(size, None), mean, variances)

    def keep(self, which: np.ndarray) -> None:
        self.mean, self.means = self.mean[which], self.means[:, which]
        self.covariances = self.covariances[:, which[:, None], which]
