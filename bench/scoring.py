"""The error of the default on one real site.

A moving run is judged once a second by its newest estimate, from 5 s after its first radio measurement, and the runs
of a site are pooled. Separate scans are judged one by one, and each standing capture counts the same.
From cold starts, a run is tracked afresh every minute, for four minutes each time.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

import csiloc_ros as csiloc
from bench import faults
from bench.sites import Run, fitted, runs_of
from csiloc_ros.evaluation.errors import SETTLING_TIME, Errors, fix_errors, track_errors

_STARTS_EVERY, _PIECE = 60.0, 240.0  # s
_MISLED = 4 * 5.991  # squared deviations: twice the 95% ellipse


@dataclass(frozen=True)
class Score:
    mean: float
    p95: float
    worst: float
    inside: float
    nll: float
    floor: float | None
    misled: float  # share of the instants with the truth outside twice the ellipse
    worst_run: float  # its mean


def judge(site: csiloc.Site, run: Run, seed: int = 0) -> Errors:
    settings = csiloc.Settings(seed=seed)
    if run.is_static:
        return fix_errors(list(csiloc.locate_all(csiloc.make_locator(site), run.log, settings)), run.truth)
    estimates = list(csiloc.track_all(csiloc.make_tracker(site, settings), run.log))
    return track_errors(estimates, run.truth, run.radio[0].t + SETTLING_TIME)


def pooled(results: list[Errors]) -> Score:
    weights = np.concatenate([np.full(len(each.t), 1 / len(each.t) if each.kind == "fixes" else 1) for each in results])
    distance, inside, nll, floor = (
        np.concatenate([np.atleast_1d(getattr(each, name)) for each in results])
        for name in ("distance", "inside_95", "negative_log_likelihood", "right_floor")
    )
    mean, inside, nll = (float(np.average(each, weights=weights)) for each in (distance, inside, nll))
    right_floor = None if floor[0] is None else float(floor.mean())
    misled = float(np.average(np.concatenate([*map(_squared_deviations, results)]) > _MISLED, weights=weights))
    worst, worst_run = float(distance.max()), max(float(each.distance.mean()) for each in results)
    return Score(mean, float(np.percentile(distance, 95)), worst, inside, nll, right_floor, misled, worst_run)


def _squared_deviations(errors: Errors) -> np.ndarray:
    off = errors.xy - errors.true_xy
    return np.einsum("ni,nij,nj->n", off, np.linalg.inv(errors.covariance), off)


def cold_starts(run: Run) -> list[Run]:
    first, truth = run.radio[0].t, run.truth

    def piece(start: float) -> Run:
        kept = truth.t <= start + _PIECE
        rows = {name: column[kept] for name, column in vars(truth).items() if isinstance(column, np.ndarray)}
        return Run(run.name, [each for each in run.log if 0 <= each.t - start < _PIECE], replace(truth, **rows))

    return [piece(start) for start in np.arange(first, max(truth.t[-1] - _PIECE / 2, first + 1), _STARTS_EVERY)]


@cache
def score(name: str, fault: faults.Fault = faults.none, seed: int = 0, every: int = 1, starts: bool = False) -> Score:
    """On `every` so many of the site's runs."""
    site, runs = fault(fitted(name), runs_of(name)[::every], np.random.default_rng(seed))
    runs = [piece for run in runs for piece in cold_starts(run)] if starts and not runs[0].is_static else runs
    return pooled([judge(site, run, seed) for run in runs])


def centre_error(runs: list[Run]) -> float:
    """Of always answering the middle of where the runs went."""
    truth = np.concatenate([run.truth.xy for run in runs])
    return float(np.linalg.norm(truth - truth.mean(axis=0), axis=1).mean())


def seconds_lost(seed: int = 0) -> float:
    """After the robot is carried 30 m, until the estimate is within 3 m for good; the worst of the runs."""
    longest = 0.0
    for run in runs_of("robot-corridor"):
        t = run.truth.t[0] + 200
        errors = judge(fitted("robot-corridor"), faults.carried_off(run, t, 30), seed)
        longest = max(longest, errors.t[(errors.distance > 3) & (errors.t > t)].max() + 1 - t)
    return longest
