"""The best path given the whole log."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from csiloc_ros.estimation.graph.chain import CalibrationPrior, Chain, Trace
from csiloc_ros.estimation.graph.factors import Places
from csiloc_ros.estimation.graph.solver import Unknowns, solve
from csiloc_ros.estimation.tracking import Tracker
from csiloc_ros.estimation.two_filter import track_both_ways
from csiloc_ros.maps.site import Site
from csiloc_ros.measurements import Estimate, Measurement

_REPEATS = 8.0  # of its own deviations of way, over which a track's error stays the same


def smoothed(site: Site, log: Sequence[Measurement], tracker_on: Callable[[Site], Tracker]) -> list[Estimate]:
    """At the instants of `track_all`. Wheels, calibrated over the whole way, give the path its shape."""
    estimates = track_both_ways(site, log, tracker_on)[0]
    if len(estimates) < 2 or not (trace := Trace.of(log)) or not (trace.rolls and trace.length[-1]):
        return estimates
    unknowns, sigma = Unknowns(), float(np.median([np.trace(each.covariance) / 2 for each in estimates])) ** 0.5
    chain = Chain(trace, unknowns, calibration := CalibrationPrior(unknowns, 0.3), spacing=min(2 * sigma, 0.5))
    places = tied_to_site(chain, unknowns.values, estimates, np.zeros(len(estimates)))
    values = solve([calibration.priors, *chain.factors, places], unknowns.values)
    t = np.array([each.t for each in estimates])
    points, yaw = chain.where(values, t), np.interp(t, chain.t, values[chain.nodes[:, 2]])
    yaw = np.angle(np.exp(1j * (yaw + np.interp(t, trace.t, trace.heading))))
    rows = zip(estimates, points.tolist(), yaw.tolist(), strict=True)
    return [replace(each, x=point.real, y=point.imag, yaw=facing) for each, point, facing in rows]


def tied_to_site(chain: Chain, values: np.ndarray, estimates: Sequence[Estimate], astray: np.ndarray) -> Places:
    """Lays the chain along a track, and gives what that is worth as evidence."""
    t, xy = np.array([each.t for each in estimates]), np.array([each.xy for each in estimates])
    points = np.interp(chain.t, t, xy @ [1, 1j])
    sigma = np.interp(chain.t, t, [np.trace(each.covariance) / 2 for each in estimates]) ** 0.5
    way = np.gradient(chain.trace.length[chain.rows] + chain.trace.blind[chain.rows]) if len(chain.t) > 1 else 1.0
    worth = np.clip(way / (_REPEATS * sigma), 0.01, 1) * (1.001 - np.interp(chain.t, t, astray))
    chain.lay_along(values, points, worth / sigma**2)
    return Places(chain.at(chain.t), points, sigma / worth**0.5)
