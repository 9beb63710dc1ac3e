"""Every method on one recording."""

from __future__ import annotations

import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from csiloc_ros.errors import CsilocError, InputWarning
from csiloc_ros.estimation.locating import locate_all
from csiloc_ros.estimation.tracking import track_all
from csiloc_ros.evaluation.errors import (
    SETTLING_TIME,
    Errors,
    are_among,
    errors_at,
    fix_errors,
    same_stamps,
    track_errors,
)
from csiloc_ros.evaluation.ranking import ranked
from csiloc_ros.locators import LOCATORS, make_locator
from csiloc_ros.maps.site import Site
from csiloc_ros.maps.trajectory import Trajectory
from csiloc_ros.measurements import Estimate, Imu, Measurement, Odometry
from csiloc_ros.settings import Settings
from csiloc_ros.trackers import TRACKERS, make_tracker


@dataclass
class Comparison:
    """Keyed by the command and the method that give the result, as in "locate knn" and "track default"."""

    results: dict[str, Errors] = field(default_factory=dict)  # best first
    skipped: dict[str, str] = field(default_factory=dict)  # with the reason

    @contextmanager
    def passing_over(self, name: str) -> Iterator[None]:
        try:
            yield
        except CsilocError as error:
            self.skipped[name] = str(error)


_Run = tuple[str, Sequence[Estimate]]  # "fixes" or "track"


def compare(
    site: Site,
    measurements: Sequence[Measurement],
    truth: Trajectory,
    settings: Settings,
    commands: Sequence[str] = ("locate", "track"),
    on_start: Callable[[str], object] = lambda name: None,
    others: Mapping[str, Sequence[Estimate] | Callable[[Site, Settings], Any]] | None = None,
) -> Comparison:
    """Ours and `others`, which are estimates or make a locator or a tracker. All are judged at the same instants."""
    heard = next((each.t for each in measurements if not isinstance(each, Odometry | Imu)), None)
    if heard is None:
        raise CsilocError("the logs hold no RSSI, CSI or ranges")
    entries: dict[str, tuple[Any, Settings]] = {}
    for command, methods, make in (("locate", LOCATORS, make_locator), ("track", TRACKERS, make_tracker)):
        if command in commands:
            entries |= {f"{command} {method}": (make, replace(settings, method=method)) for method in methods}
    entries |= {name: (other, settings) for name, other in (others or {}).items()}

    comparison, runs = Comparison(), {}
    with warnings.catch_warnings(record=True) as caught:
        for name, (entry, chosen) in entries.items():
            on_start(name)
            with comparison.passing_over(name):
                runs[name] = _run(entry(site, chosen), measurements, chosen) if callable(entry) else ("", entry)
        _judge(comparison, runs, truth, heard + SETTLING_TIME)
    for message in dict.fromkeys(str(warning.message) for warning in caught):  # once, not once per method
        warnings.warn(message, InputWarning, stacklevel=2)
    return replace(comparison, results=ranked(comparison.results))


def _run(method: Any, measurements: Sequence[Measurement], settings: Settings) -> _Run:
    if hasattr(method, "update") and hasattr(method, "estimate"):
        run = "track", list(track_all(method, measurements))
    elif hasattr(method, "locate"):
        run = "fixes", list(locate_all(method, measurements, settings))
    else:
        raise CsilocError("it needs the methods update and estimate, or locate")
    if not run[1]:
        raise CsilocError("it gives no estimate from these logs at this site")
    return run


def _judge(comparison: Comparison, runs: dict[str, _Run], truth: Trajectory, start: float) -> None:
    """Beside tracks, once a second, and a locator on the observation that was then the newest. Else on each."""
    stamps = {name: np.array([each.t for each in estimates]) for name, (_, estimates) in runs.items()}
    usual = Counter(tuple(stamps[name]) for name, (kind, _) in runs.items() if kind == "fixes").most_common(1)
    observed = np.sort(usual[0][0]) if usual else np.empty(0)  # of the radio that most locators use
    kinds = {
        name: kind or ("fixes" if len(observed) and are_among(stamps[name], observed).mean() > 0.9 else "track")
        for name, (kind, _) in runs.items()
    }
    is_test_set = len(truth) == 1 or same_stamps(observed, truth.t)
    if not is_test_set:
        for name in [name for name in runs if kinds[name] == "track"]:
            with comparison.passing_over(name):
                comparison.results[name] = track_errors(runs.pop(name)[1], truth, start)
    if len(truth) > 1:
        observed = observed[are_among(observed, truth.t) | ((truth.t[0] <= observed) & (observed <= truth.t[-1]))]
    if comparison.results and len(observed):
        seconds = next(iter(comparison.results.values())).t
        observed = observed[(np.searchsorted(observed, seconds, side="right") - 1).clip(0)]
    for name, (_, estimates) in runs.items():
        with comparison.passing_over(name):
            is_row_by_row = is_test_set and same_stamps(stamps[name], observed)
            comparison.results[name] = (
                fix_errors(estimates, truth)
                if is_row_by_row or not len(observed)
                else errors_at(kinds[name], estimates, observed, truth)
            )
