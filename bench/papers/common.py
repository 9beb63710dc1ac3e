"""What the benchmarks of the papers share."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from csiloc_ros.estimation.tracking import Tracker
from csiloc_ros.maps.anchors import Anchors
from csiloc_ros.maps.site import Site
from csiloc_ros.maps.trajectory import Trajectory
from csiloc_ros.measurements import Odometry
from csiloc_ros.settings import Settings
from csiloc_ros.trackers import make_tracker


def settings_for(method: str, **others: Any) -> Settings:
    """From NAME, TRACKER+LOCATOR or knn:METRIC."""
    method, _, metric = method.partition(":")
    method, _, locator = method.partition("+")
    return Settings(method=method, locator=locator, metric=metric or Settings.metric, **others)


def follow(tracker: Tracker, epochs: Iterable[Sequence[Any]], truth: Trajectory) -> np.ndarray:
    """The error at each point of the truth, once the measurements of that instant are in."""
    errors = []
    for measurements, t, xy in zip(epochs, truth.t, truth.xy, strict=True):
        for measurement in (*measurements, Odometry(t + 1e-4, 0, 0, 0)):  # a later stamp closes the window
            tracker.update(measurement)
        estimate = tracker.estimate(t)
        errors.append(np.linalg.norm(estimate.xy - xy) if estimate else np.nan)
    return np.array(errors)


def errors_of(method: str, site: Site, epochs: Iterable[Sequence[Any]], truth: Trajectory, **others: Any) -> np.ndarray:
    settings = settings_for(method, rssi_window=0.0, csi_window=0.0, range_window=0.0, **others)
    return follow(make_tracker(site, settings), epochs, truth)


def square_site(side: float) -> Site:
    """No survey, and the anchors "0" to "3" at the corners, level with the receiver."""
    corners = side * np.array([(0, 0, np.nan), (1, 0, np.nan), (1, 1, np.nan), (0, 1, np.nan)])
    return Site(anchors=Anchors(np.array(list("0123")), corners))
