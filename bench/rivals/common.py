"""What the rivals share. A place is the complex number x + iy."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np

import csiloc_ros as csiloc
from bench.sites import Run
from csiloc_ros.estimation.windowing import observations
from csiloc_ros.evaluation.errors import SETTLING_TIME


class Trial(NamedTuple):
    """Many settings at once, since numpy then runs them all for little more than the price of one."""

    settings: list[dict[str, Any]]
    places: list[np.ndarray]  # of each run: (instants, settings)


def combinations(**choices: Sequence) -> list[dict[str, Any]]:
    return [dict(zip(choices, each, strict=True)) for each in product(*choices.values())]


def instants(run: Run) -> np.ndarray:
    """At which the default is judged too."""
    if run.is_static:
        return stamps(list(observations(run.radio, csiloc.Settings())))
    return np.arange(max(run.radio[0].t + SETTLING_TIME, run.truth.t[0]), run.truth.t[-1], 1.0)


def stamps(log: Sequence) -> np.ndarray:
    return np.array([each.t for each in log])


def wheels_of(run: Run) -> list[csiloc.Odometry]:
    return [each for each in run.log if isinstance(each, csiloc.Odometry)]
