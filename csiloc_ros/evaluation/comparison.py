"""Every method on one recording."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

from csiloc_ros.errors import CsilocError, InputWarning
from csiloc_ros.estimation.locating import locate_all
from csiloc_ros.estimation.tracking import track_all
from csiloc_ros.evaluation.errors import SETTLING_TIME, Errors, fix_errors, track_errors
from csiloc_ros.evaluation.ranking import ranked
from csiloc_ros.locators import LOCATORS, make_locator
from csiloc_ros.maps.site import Site
from csiloc_ros.maps.trajectory import Trajectory
from csiloc_ros.measurements import Imu, Measurement, Odometry
from csiloc_ros.settings import Settings
from csiloc_ros.trackers import TRACKERS, make_tracker


@dataclass
class Comparison:
    """Keyed by the command and the method that give the result, as in "locate knn" and "track default"."""

    results: dict[str, Errors] = field(default_factory=dict)  # best first
    skipped: dict[str, str] = field(default_factory=dict)  # with the reason


def compare(
    site: Site,
    measurements: Sequence[Measurement],
    truth: Trajectory,
    settings: Settings,
    commands: Sequence[str] = ("locate", "track"),
    on_start: Callable[[str], object] = lambda name: None,
) -> Comparison:
    """All trackers are judged at the same instants, from the settling time after the first radio measurement."""
    heard = next((each.t for each in measurements if not isinstance(each, Odometry | Imu)), None)
    if heard is None:
        raise CsilocError("the logs hold no RSSI, CSI or ranges")

    def judge(command: str, chosen: Settings) -> Errors:
        if command == "locate":
            estimates = list(locate_all(make_locator(site, chosen), measurements, chosen))
        else:
            estimates = list(track_all(make_tracker(site, chosen), measurements))
        if not estimates:
            raise CsilocError("it gives no estimate from these logs at this site")
        if command == "locate" or len(truth) == 1:
            return fix_errors(estimates, truth)
        return track_errors(estimates, truth, start=heard + SETTLING_TIME)

    comparison = Comparison()
    with warnings.catch_warnings(record=True) as caught:
        for command in commands:
            for method in LOCATORS if command == "locate" else TRACKERS:
                on_start(name := f"{command} {method}")
                try:
                    comparison.results[name] = judge(command, replace(settings, method=method))
                except CsilocError as error:
                    comparison.skipped[name] = str(error)
    for message in dict.fromkeys(str(warning.message) for warning in caught):  # once, not once per method
        warnings.warn(message, InputWarning, stacklevel=2)
    return replace(comparison, results=ranked(comparison.results))
