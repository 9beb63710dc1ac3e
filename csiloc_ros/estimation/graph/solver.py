"""Levenberg-Marquardt with iteratively reweighted least squares. It knows nothing of what its factors mean."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.linalg import splu

from csiloc_ros.estimation.graph.losses import Loss

_STEP = 1e-6  # of the finite differences
_ITERATIONS = 60
_CONVERGED = 1e-4  # share of the cost
_LEAST_DAMPING, _DAMPING_STEP = 1e-8, 10.0
_SAMPLES = 40  # give a standard deviation to about a tenth


class Factors(Protocol):
    """Many of one kind."""

    @property
    def columns(self) -> np.ndarray:
        """(factors, k): the unknowns that each depends on."""

    @property
    def loss(self) -> Loss: ...

    def residuals(self, values: np.ndarray) -> np.ndarray:
        """(factors, d) in standard deviations, given those unknowns as (k, factors)."""


class Unknowns:
    def __init__(self) -> None:
        self.values = np.empty(0)

    def add(self, start: ArrayLike) -> np.ndarray:
        """Their columns, in the same shape."""
        columns = len(self.values) + np.arange(np.size(start)).reshape(np.shape(start))
        self.values = np.r_[self.values, np.ravel(start)]
        return columns


def mahalanobis(factors: Factors, values: np.ndarray) -> np.ndarray:
    return np.linalg.norm(factors.residuals(values[factors.columns.T]), axis=1)


def cost(graph: Sequence[Factors], values: np.ndarray, widening: float = 1.0) -> float:
    """χ², where the losses are Gaussian."""
    return widening**2 * sum(each.loss.cost(each.residuals(values[each.columns.T]) / widening).sum() for each in graph)


def solve(graph: Sequence[Factors], values: np.ndarray, widening: float = 1.0) -> np.ndarray:
    """The nearest minimum. Widening the robust losses lets evidence pull from afar: graduated non-convexity."""
    damping, least = _LEAST_DAMPING, cost(graph, values, widening)
    for _ in range(_ITERATIONS):
        jacobian, residuals = linearised(graph, values, widening)
        information, gradient = jacobian.T @ jacobian, jacobian.T @ residuals
        enough = _CONVERGED * (least + 1)
        while True:
            step = -_factorised(information, damping).solve(gradient)
            if (gain := least - cost(graph, values + step, widening)) >= 0:
                break
            if not -gradient @ step > enough:  # even the linear model promises no more
                return values
            damping *= _DAMPING_STEP
        values, least, damping = values + step, least - gain, max(damping / _DAMPING_STEP, _LEAST_DAMPING)
        if gain < enough:
            break
    return values


def sample_errors(graph: Sequence[Factors], values: np.ndarray, count: int = _SAMPLES) -> np.ndarray:
    """(unknowns, count): random draws of the solution's error, by Laplace's approximation."""
    jacobian = linearised(graph, values)[0]
    noise = np.random.default_rng(0).standard_normal((jacobian.shape[0], count))
    return _factorised(jacobian.T @ jacobian, _LEAST_DAMPING).solve(jacobian.T @ noise)


def log_evidence(graph: Sequence[Factors], values: np.ndarray) -> float:
    """By the same approximation, but for the factors' own normalising constants."""
    jacobian = linearised(graph, values)[0]
    volume = np.log(abs(_factorised(jacobian.T @ jacobian, _LEAST_DAMPING).U.diagonal())).sum()
    return -float(cost(graph, values) + volume) / 2


def _factorised(information: sparse.spmatrix, damping: float) -> sparse.linalg.SuperLU:
    damped = sparse.csc_matrix(information + damping * sparse.identity(information.shape[0]))
    return splu(damped, "COLAMD", diag_pivot_thresh=0, options={"SymmetricMode": True})


def linearised(
    graph: Sequence[Factors], values: np.ndarray, widening: float = 1.0
) -> tuple[sparse.csr_matrix, np.ndarray]:
    """The Jacobian and the residuals, both weighted."""
    blocks, weighted = [], []
    for factors in (each for each in graph if len(each.columns)):
        own, width = values[factors.columns.T], factors.columns.shape[1]
        residuals = factors.residuals(own)
        jacobian = np.stack([factors.residuals(own + step[:, None]) - residuals for step in _STEP * np.eye(width)], -1)
        mean, precision = factors.loss.as_gaussian(residuals / widening)
        root = np.sqrt(precision)
        entries, columns = (jacobian * root[..., None] / _STEP).ravel(), factors.columns.repeat(residuals.shape[1], 0)
        rows = np.arange(0, len(entries) + 1, width)
        blocks.append(sparse.csr_matrix((entries, columns.ravel(), rows), (residuals.size, len(values))))
        weighted.append(((residuals - mean * widening) * root).ravel())
    return sparse.vstack(blocks, "csr"), np.concatenate(weighted)
