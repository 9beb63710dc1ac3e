"""Levenberg-Marquardt with reweighting. It knows nothing of what its factors mean."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Protocol

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

_STEP = 1e-6  # of the finite differences
_ITERATIONS = 60
_CONVERGED = 1e-4  # share of the cost


class Factors(Protocol):
    """Many of one kind."""

    @property
    def columns(self) -> np.ndarray:
        """(factors, k): the unknowns that each depends on."""

    @property
    def tail(self) -> float:
        """The deviations beyond which one loses its pull, as under Cauchy's loss; infinite for a Gaussian."""

    def residuals(self, values: np.ndarray) -> np.ndarray:
        """(factors, d) in standard deviations, given those unknowns as (k, factors)."""


class Unknowns:
    def __init__(self) -> None:
        self.values = np.empty(0)

    def add(self, start: np.ndarray | Sequence[float] | float) -> np.ndarray:
        """Their columns, in the same shape."""
        columns = len(self.values) + np.arange(np.size(start)).reshape(np.shape(start))
        self.values = np.r_[self.values, np.ravel(start)]
        return columns


def misfits(factors: Factors, values: np.ndarray) -> np.ndarray:
    return np.linalg.norm(factors.residuals(values[factors.columns.T]), axis=1)


def cost(graph: Sequence[Factors], values: np.ndarray, leniency: float = 1.0) -> float:
    total = 0.0
    for factors in graph:
        squares, tail = misfits(factors, values) ** 2, (factors.tail * leniency) ** 2
        total += (squares if np.isinf(tail) else tail * np.log1p(squares / tail)).sum()
    return total


def solve(graph: Sequence[Factors], values: np.ndarray, leniency: float = 1.0) -> np.ndarray:
    """The nearest minimum. `leniency` widens the tails, so that evidence is heard from afar."""
    damping, least = 1e-4, cost(graph, values, leniency)
    for _ in range(_ITERATIONS):
        jacobian, residuals = _linearised(graph, values, leniency)
        information, gradient = jacobian.T @ jacobian, jacobian.T @ residuals
        while (
            tried := cost(graph, better := values - _factorised(information, damping).solve(gradient), leniency)
        ) > least:
            if (damping := damping * 10) > 1e8:
                return values
        values, gain, least, damping = better, least - tried, tried, max(damping / 10, 1e-8)
        if gain < _CONVERGED * (least + 1e-3):
            break
    return values


def deviations(graph: Sequence[Factors], values: np.ndarray, count: int = 40) -> np.ndarray:
    """(unknowns, count): random draws of the solution's error."""
    jacobian = _linearised(graph, values, 1.0)[0]
    noise = np.random.default_rng(0).standard_normal((jacobian.shape[0], count))
    return _factorised(jacobian.T @ jacobian, 1e-8).solve(jacobian.T @ noise)


def _factorised(information: sparse.spmatrix, damping: float) -> sparse.linalg.SuperLU:
    damped = sparse.csc_matrix(information + damping * sparse.identity(information.shape[0]))
    return splu(damped, "COLAMD", diag_pivot_thresh=0, options={"SymmetricMode": True})


def _linearised(graph: Sequence[Factors], values: np.ndarray, leniency: float) -> tuple[sparse.csr_matrix, np.ndarray]:
    blocks, weighted = [], []
    for factors in (each for each in graph if len(each.columns)):
        own, width = values[factors.columns.T], factors.columns.shape[1]
        residuals = factors.residuals(own)
        jacobian = np.stack([factors.residuals(own + step[:, None]) - residuals for step in _STEP * np.eye(width)], -1)
        root = (1 + (residuals**2).sum(axis=1, keepdims=True) / (factors.tail * leniency) ** 2) ** -0.5
        entries, columns = (jacobian * root[..., None] / _STEP).ravel(), factors.columns.repeat(residuals.shape[1], 0)
        rows = np.arange(0, len(entries) + 1, width)
        blocks.append(sparse.csr_matrix((entries, columns.ravel(), rows), (residuals.size, len(values))))
        weighted.append((residuals * root).ravel())
    return sparse.vstack(blocks, "csr"), np.concatenate(weighted)
