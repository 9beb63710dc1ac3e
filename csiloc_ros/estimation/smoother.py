"""The best path given the whole log."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from csiloc_ros.estimation.graph.chain import SPACING, CalibrationPrior, Chain
from csiloc_ros.estimation.graph.factors import Positions
from csiloc_ros.estimation.graph.solver import Unknowns, solve
from csiloc_ros.estimation.graph.trace import Trace
from csiloc_ros.estimation.tracking import Tracker
from csiloc_ros.estimation.two_filter import track_both_ways
from csiloc_ros.maps.site import Site
from csiloc_ros.measurements import Estimate, Measurement
from csiloc_ros.models.motion.mishaps import mended

_DECORRELATION = 8.0  # of a track's standard deviations: the way over which its error stays the same
_SCALE_SIGMA = 0.3  # wide, for a whole track tells the scale even of wheels that are set up wrongly


def smoothed(site: Site, log: Sequence[Measurement], tracker_on: Callable[[Site], Tracker]) -> list[Estimate]:
    """At the instants of `track_all`. Wheels, calibrated over the whole way, give the path its shape."""
    estimates = track_both_ways(site, log, tracker_on)[0]
    if len(estimates) < 2 or not (trace := Trace.of(*mended(log, wary=True))) or not (trace.rolls and trace.length[-1]):
        return estimates
    unknowns = Unknowns()
    calibration = CalibrationPrior(unknowns, _SCALE_SIGMA)
    chain = Chain(trace, unknowns, calibration, min(2 * float(np.median(_sigmas(estimates))), SPACING[True]))
    track = along_track(chain, unknowns.values, estimates)
    values = solve([calibration.priors, *chain.factors, track], unknowns.values)
    t = np.array([each.t for each in estimates])
    points, yaw = chain.where(values, t), chain.yaw(values, t)
    rows = zip(estimates, points.tolist(), yaw.tolist(), strict=True)
    return [replace(each, x=point.real, y=point.imag, yaw=facing) for each, point, facing in rows]


def along_track(
    chain: Chain,
    values: np.ndarray,
    estimates: Sequence[Estimate],
    off_map: np.ndarray | float = 0.0,
    mount: complex = 0j,
) -> Positions:
    """Lays the chain along the track of what sits at `mount`, and gives what that track is worth as evidence."""
    t, ours = np.array([each.t for each in estimates]), chain.at(chain.t, mount)
    points = np.interp(chain.t, t, [complex(each.x, each.y) for each in estimates])
    sigma, on_map = np.interp(chain.t, t, _sigmas(estimates)), np.interp(chain.t, t, np.ones(len(t)) - off_map)
    way = np.gradient(chain.trace.length[chain.rows] + chain.trace.blind[chain.rows])
    sigma /= np.sqrt(np.minimum(way / (_DECORRELATION * sigma), 1) * on_map.clip(0) + 1e-5)
    chain.lay_along(values, ours, points, sigma**-2)
    return Positions(ours, points, sigma)


def _sigmas(estimates: Sequence[Estimate]) -> np.ndarray:
    return np.sqrt([np.trace(each.covariance) / 2 for each in estimates])
