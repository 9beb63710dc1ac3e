"""Estimates set against the truth."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from csiloc_ros.errors import CsilocError, InputWarning
from csiloc_ros.estimation.tracking import ESTIMATE_PERIOD
from csiloc_ros.maps.trajectory import Trajectory
from csiloc_ros.measurements import Estimate

SETTLING_TIME = 5.0  # s in which a tracker may find itself before it is judged
LONGEST_TRACK = 1e6  # s
_CHI2_95 = 5.991  # two degrees of freedom
_SAME_STAMP = 1e-3  # s
_SLOWEST_TRACK = 0.2  # s between a tracker's estimates


@dataclass(frozen=True, eq=False)
class Errors:
    """One row for each instant at which an estimate was judged."""

    kind: str  # "track" or "fixes"
    t: np.ndarray
    xy: np.ndarray  # (n, 2), estimated
    true_xy: np.ndarray
    covariance: np.ndarray  # (n, 2, 2), claimed; NaN where none is
    right_floor: np.ndarray | None  # None unless both sides name floors
    path: np.ndarray  # (m, 2): every estimate, judged or not

    @cached_property
    def distance(self) -> np.ndarray:
        return np.linalg.norm(self.xy - self.true_xy, axis=1)

    @property
    def inside_95(self) -> np.ndarray:
        """Whether the truth is in the claimed 95% ellipse. A covariance that is not positive definite has none."""
        return self._misfit[0] <= _CHI2_95

    @property
    def negative_log_likelihood(self) -> np.ndarray:
        """Of the truth under the claimed Gaussian. Lower is better; neither a wide nor a narrow claim can cheat it."""
        squared, determinant = self._misfit
        return (squared + np.log(determinant)) / 2 + np.log(2 * np.pi)

    @cached_property
    def _misfit(self) -> tuple[np.ndarray, np.ndarray]:
        """eᵀ Σ⁻¹ e and |Σ|; both are infinite where Σ is not positive definite."""
        (dx, dy), (xx, xy, _, yy) = (self.xy - self.true_xy).T, self.covariance.reshape(-1, 4).T
        valid = (xx * yy > xy**2) & (xx > 0)
        determinant = np.where(valid, xx * yy - xy**2, np.inf)
        return np.where(valid, (yy * dx**2 - 2 * xy * dx * dy + xx * dy**2) / determinant, np.inf), determinant

    @property
    def radius_95(self) -> np.ndarray:
        """Half the long axis of the claimed 95% ellipse."""
        return np.sqrt(_CHI2_95 * np.linalg.eigvalsh(np.nan_to_num(self.covariance))[:, -1].clip(min=0))

    @property
    def has_claims(self) -> bool:
        return not np.isnan(self.covariance).any()

    def figures(self) -> dict[str, float]:
        nll = float(self.negative_log_likelihood.mean())
        figures = {
            "count": len(self.t),
            "mean_m": float(self.distance.mean()),
            "median_m": float(np.median(self.distance)),
            "p95_m": float(np.percentile(self.distance, 95)),
            "max_m": float(self.distance.max()),
            "rmse_m": float(np.sqrt(np.mean(self.distance**2))),
        }
        figures |= {"inside_95": float(self.inside_95.mean())} if self.has_claims else {}
        figures |= {"nll": nll} if np.isfinite(nll) else {}
        return figures | ({} if self.right_floor is None else {"floor_hit": float(self.right_floor.mean())})


def pooled(runs: Sequence[Errors]) -> Errors:
    """Every instant counts alike. Their times are laid end to end."""
    starts = np.cumsum([0, *(np.ptp(each.t) + 1 for each in runs)])
    t = np.concatenate([each.t - each.t.min() + start for each, start in zip(runs, starts, strict=False)])
    parts = ([getattr(each, name) for each in runs] for name in ("xy", "true_xy", "covariance", "right_floor", "path"))
    arrays: list = [None if any(each is None for each in part) else np.concatenate(part) for part in parts]
    return Errors(" and ".join(sorted({each.kind for each in runs})), t, *arrays)


def evaluate(estimates: Sequence[Estimate], truth: Trajectory, settling_time: float = SETTLING_TIME) -> Errors:
    """As fixes if the truth is one standing position or has a row for each scan; otherwise as a track."""
    t = _stamps(estimates, truth)
    has_rows = are_among(t, truth.t).all()
    if len(truth) == 1 or (has_rows and (len(t) in (1, len(truth)) or np.median(np.diff(t)) > _SLOWEST_TRACK)):
        return fix_errors(estimates, truth)
    return track_errors(estimates, truth, start=t.min() + settling_time)


def track_errors(estimates: Sequence[Estimate], truth: Trajectory, start: float | None = None) -> Errors:
    """Once a second, the newest estimate so far against the truth, so that a late or sparse output counts as error.

    Judging begins at `start`; by default, the settling time after the first estimate.
    """
    t = _stamps(estimates, truth)
    if (np.diff(t) < 0).any():
        raise CsilocError(f"a track must be in time order, but it goes back after t = {t[np.argmax(np.diff(t) < 0)]}")
    start = max(t[0] + SETTLING_TIME if start is None else start, truth.t[0])
    if t[0] > start:
        raise CsilocError(f"the first estimate comes {t[0] - start:.1f} s after judging begins")
    if start >= truth.t[-1]:
        raise CsilocError(f"the truth ends at t = {truth.t[-1]}, before the track has had its time to settle")
    if truth.t[-1] - start > LONGEST_TRACK:
        raise CsilocError(f"the truth goes on for over {LONGEST_TRACK:,.0f} s; is t = {truth.t[-1]} a stray stamp?")
    instants = np.arange(start, truth.t[-1], 1.0)
    newest = np.searchsorted(t, instants, side="right") - 1
    return _errors("track", estimates, newest, _truth_at(instants, truth))


def fix_errors(estimates: Sequence[Estimate], truth: Trajectory) -> Errors:
    """Each fix against the truth at its own stamp. A truth of one row holds for all."""
    t = _stamps(estimates, truth)
    if same_stamps(t, truth.t):
        return _errors("fixes", estimates, np.arange(len(t)), truth)
    covered = np.flatnonzero((len(truth) == 1) | ((t >= truth.t[0] - _SAME_STAMP) & (t <= truth.t[-1] + _SAME_STAMP)))
    if not len(covered):
        raise CsilocError("no fix lies between the first and the last stamp of the truth")
    if left_out := len(t) - len(covered):
        warnings.warn(f"fixes from before or after the truth are not judged ({left_out})", InputWarning, stacklevel=2)
    return _errors("fixes", estimates, covered, _truth_at(t[covered], truth))


def errors_at(kind: str, estimates: Sequence[Estimate], t: np.ndarray, truth: Trajectory) -> Errors:
    """At given instants, by the newest estimate, and of several with one stamp by the sharpest.

    A track gives estimates on a beat of its own, so it may answer with the next.
    """
    estimates = sorted(estimates, key=lambda each: (each.t, -np.nan_to_num(each.covariance.trace())))
    stamps = _stamps(estimates, truth)
    if stamps[0] > t[0] + SETTLING_TIME:
        raise CsilocError(f"the first estimate comes {stamps[0] - t[0]:.1f} s after judging begins")
    grace = ESTIMATE_PERIOD - _SAME_STAMP if kind == "track" else _SAME_STAMP
    rows = (np.searchsorted(stamps, t + grace, side="right") - 1).clip(0)
    return _errors(kind, estimates, rows, truth if same_stamps(t, truth.t) else _truth_at(t, truth))


def same_stamps(ours: np.ndarray, theirs: np.ndarray) -> bool:
    return len(ours) == len(theirs) and np.allclose(ours, theirs, rtol=0, atol=_SAME_STAMP)


def are_among(t: np.ndarray, stamps: np.ndarray) -> np.ndarray:
    return abs(stamps[_nearest(stamps, t)] - t) <= _SAME_STAMP


def aligned(estimates: Sequence[Estimate], errors: Errors) -> list[Estimate]:
    """Turned and shifted onto the truth, by least squares over the instants that were judged."""
    ours, true = errors.xy @ [1, 1j], errors.true_xy @ [1, 1j]
    angle = float(np.angle(np.vdot(ours - ours.mean(), true - true.mean())))
    turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    places = (np.array([each.xy for each in estimates]) - errors.xy.mean(axis=0)) @ turn.T + errors.true_xy.mean(axis=0)
    return [
        replace(each, x=x, y=y, yaw=each.yaw + angle, covariance=turn @ each.covariance @ turn.T)
        for each, (x, y) in zip(estimates, places.tolist(), strict=True)
    ]


def _stamps(estimates: Sequence[Estimate], truth: Trajectory) -> np.ndarray:
    if not len(estimates) or not len(truth):
        raise CsilocError(f"there is nothing to judge: {len(estimates)} estimates and {len(truth)} rows of truth")
    t = np.array([estimate.t for estimate in estimates])
    if len(truth) > 1 and (t.max() < truth.t[0] - _SAME_STAMP or t.min() > truth.t[-1] + _SAME_STAMP):
        spans = f"the estimates (t = {t.min()} to {t.max()}) and the truth (t = {truth.t[0]} to {truth.t[-1]})"
        raise CsilocError(f"{spans} do not overlap; they must be of one run, on one clock")
    return t


def _nearest(stamps: np.ndarray, t: np.ndarray) -> np.ndarray:
    return np.searchsorted((stamps[1:] + stamps[:-1]) / 2, t)


def _truth_at(t: np.ndarray, truth: Trajectory) -> Trajectory:
    return Trajectory(t, truth.at(t), None if truth.floor is None else truth.floor[_nearest(truth.t, t)])


def _errors(kind: str, estimates: Sequence[Estimate], rows: np.ndarray, truth: Trajectory) -> Errors:
    path = np.array([(estimate.x, estimate.y) for estimate in estimates], dtype=float)
    covariance = np.array([estimate.covariance for estimate in estimates])[rows]
    if not (np.isfinite(path).all() and (np.isfinite(covariance).all() or np.isnan(covariance).all())):
        raise CsilocError("an estimate is not finite")
    floors = [estimates[row].floor for row in rows]
    right_floor = None if truth.floor is None or None in floors else np.array(floors) == truth.floor
    return Errors(kind, truth.t, path[rows], truth.xy, covariance, right_floor, path)
