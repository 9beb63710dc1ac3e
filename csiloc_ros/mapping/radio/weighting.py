"""Learn how much each cue is worth from scans that the map has not seen."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from csiloc_ros.estimation.graph.losses import ROBUST
from csiloc_ros.maps.radio.calibration import Calibration, Trials
from csiloc_ros.maps.radio.lattice import Lattice
from csiloc_ros.models.posterior import fix_from
from csiloc_ros.models.sensors.fingerprint.cues import USUAL_WEIGHTS, Agreement

_COVERED = 0.95  # share of the truths that a fix's ellipse is to hold
_LEAST_INFLATION = 0.5  # the surveyor's own receiver, on the same day, flatters the fixes
_USUAL_LEAD = 0.3  # s: the standard deviation of its prior
_RIVALS = 600  # places kept per trial; the rest are too unlikely to matter
_RIDGE = 2.0  # precision of the prior about the usual weights, halved
_MISLABELLED = 1e-5  # a truth this unlikely is an outlier, and stops pulling


@dataclass(frozen=True, eq=False)
class Trial:
    """One held-out scan: its cues at the places that compete for it, the true one first."""

    truth: np.ndarray
    xy: np.ndarray
    floor: np.ndarray
    cues: np.ndarray  # (places, cues)
    log_prior: np.ndarray
    velocity: np.ndarray  # of the surveyor
    similarity: float

    @classmethod
    def of(
        cls,
        agreement: Agreement,
        lattice: Lattice,
        log_prior: np.ndarray,
        cell: int,
        truth: np.ndarray,
        velocity: np.ndarray,
    ) -> Trial:
        """`cell` is the one that holds the `truth`."""
        score = USUAL_WEIGHTS @ agreement.cues + log_prior
        similarity = agreement.similarity[score.argmax()]
        score[cell] = np.inf
        kept = np.argpartition(-score, (0, min(_RIVALS, len(score)) - 1))[:_RIVALS]
        cues = (agreement.cues[:, kept] - agreement.cues[:, [cell]]).T.astype(np.float32)
        return cls(truth, lattice.xy[kept], lattice.floor[kept], cues, log_prior[kept], velocity, similarity)


def calibrate(trials: Sequence[Trial], firmness: float, size: float) -> Calibration:
    """Weights that make the truths most likely, held near the usual ones as far as the trials are few."""
    if not trials:
        return Calibration(USUAL_WEIGHTS, firmness, 1.0, 0.0, Trials.none())
    weights = _fit_weights(np.stack([each.cues for each in trials]), np.stack([e.log_prior for e in trials]))
    fixes = [fix_from(0, each.xy, each.floor, each.cues @ weights + each.log_prior, size) for each in trials]
    truth = np.array([each.truth for each in trials])
    miss = np.array([fix.xy for fix in fixes]) - truth
    nees = np.einsum("ni,nij,nj->n", miss, np.linalg.inv([fix.covariance for fix in fixes]), miss)
    floor = np.array([each.floor[0] for each in trials])
    similarity = np.array([each.similarity for each in trials])
    outcomes = Trials(truth, floor, np.hypot(*miss.T), floor == [fix.floor for fix in fixes], similarity)
    inflation = max(float(np.quantile(nees, _COVERED) / special.chdtri(2, 1 - _COVERED)), _LEAST_INFLATION)
    lead = _lead(miss, np.array([each.velocity for each in trials]))
    return Calibration(weights, firmness, inflation, lead, outcomes)


def _lead(miss: np.ndarray, velocity: np.ndarray) -> float:
    """Robust regression of the misses on the velocity, shrunk towards none as far as it is uncertain."""
    squares = np.sum(miss**2, axis=1)
    variance = np.median(squares) + squares / ROBUST.scale**2 + 1e-9  # Cauchy's weights
    precision = np.sum(np.sum(velocity**2, axis=1) / variance) + 1 / _USUAL_LEAD**2
    return float(np.sum(np.sum(miss * velocity, axis=1) / variance) / precision)


def _fit_weights(cues: np.ndarray, log_prior: np.ndarray) -> np.ndarray:
    """Multinomial logistic regression over places, with weights that cannot be negative."""
    usual = USUAL_WEIGHTS

    def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
        posterior = special.softmax(cues @ weights.astype(np.float32) + log_prior, axis=1)
        right = posterior[:, 0] + _MISLABELLED
        gradient = (posterior[:, 0] / right) @ np.einsum("np,npc->nc", posterior, cues)
        return _RIDGE * np.sum((weights - usual) ** 2) - np.log(right).sum(), 2 * _RIDGE * (weights - usual) + gradient

    bounds = [(0, None)] * len(usual)
    return optimize.minimize(loss, usual, jac=True, method="L-BFGS-B", bounds=bounds, options={"ftol": 1e-6}).x
