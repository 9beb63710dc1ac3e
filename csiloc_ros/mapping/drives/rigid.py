"""The turn and shift that lay one set of points onto another."""

from __future__ import annotations

import numpy as np

_TRIES = 200
_INLIER = 0.3  # of full agreement
_RIVAL = 0.8  # of the best fit's support


def rigid_fit(ours: np.ndarray, theirs: np.ndarray) -> tuple[float, complex]:
    turn = float(np.angle(np.vdot(ours - ours.mean(), theirs - theirs.mean())))
    return turn, complex(theirs.mean() - ours.mean() * np.exp(1j * turn))


def ransac(ours: np.ndarray, theirs: np.ndarray, sigma: np.ndarray) -> tuple[float, complex, float, bool]:
    """The fit that most pairs agree with; how many those are; and whether a quite different one has nearly as many."""
    a, b = np.random.default_rng(0).integers(len(ours), size=(2, _TRIES))
    turns = np.angle((theirs[a] - theirs[b]) * (ours[a] - ours[b]).conj())[:, None]
    laid = (ours - (ours[a] + ours[b])[:, None] / 2) * np.exp(1j * turns) + (theirs[a] + theirs[b])[:, None] / 2
    agrees = np.exp(-((abs(laid - theirs) / sigma) ** 2) / 2)
    support = agrees.sum(axis=1)
    best = support.argmax()
    is_different = np.cos(turns[:, 0] - turns[best]) < 0
    inliers = agrees[best] >= min(_INLIER, agrees[best].max())
    is_ambiguous = support.max(initial=0, where=is_different) > _RIVAL * support[best]
    return *rigid_fit(ours[inliers], theirs[inliers]), float(support[best]), bool(is_ambiguous)
