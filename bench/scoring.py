"""The error of the default on one real site.

A moving run is judged once a second by its newest estimate, from 5 s after its first radio measurement, and the runs
of a site are pooled. Separate scans are judged one by one, and each standing capture counts the same.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np

import csiloc_ros as csiloc
from bench import faults
from bench.sites import Run, fitted, runs_of
from csiloc_ros.evaluation.errors import SETTLING_TIME, Errors, fix_errors, track_errors


@dataclass(frozen=True)
class Score:
    mean: float
    p95: float
    worst: float
    inside: float
    nll: float
    floor: float | None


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
    return Score(mean, float(np.percentile(distance, 95)), float(distance.max()), inside, nll, right_floor)


@cache
def score(name: str, fault: faults.Fault = faults.none, seed: int = 0, every: int = 1) -> Score:
    """On `every` so many of the site's runs."""
    site, runs = fault(fitted(name), runs_of(name)[::every], np.random.default_rng(seed))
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
