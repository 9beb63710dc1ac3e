"""The two-filter smoother: the tracker runs through a log forwards and backwards, and the two tracks are fused."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from csiloc_ros.estimation.tracking import Tracker, track_all
from csiloc_ros.maps.site import Site
from csiloc_ros.measurements import BodyState, Estimate, Imu, Measurement, Odometry, Scan
from csiloc_ros.signals.freshness import Cache, select

_OTHER_WAY = {"stairs_up": "stairs_down", "stairs_down": "stairs_up"}
_INFLATION = 1.6  # of the fused covariance, at least: both ways meet the same errors of the map


def track_both_ways(
    site: Site, log: Sequence[Measurement], tracker_on: Callable[[Site], Tracker]
) -> tuple[list[Estimate], np.ndarray]:
    """At the instants of the causal track; and for each, the chance that it is off the survey."""
    ahead, off_map = _track(tracker_on(site), log)
    back, off_map_back = _track(tracker_on(_looking_behind(site)), _reversed(log))
    if not ahead or not back:
        return ahead, off_map
    t, t_back = np.array([each.t for each in ahead]), np.array([-each.t for each in reversed(back)])
    xy, xy_back = np.array([each.xy for each in ahead]), np.array([each.xy for each in reversed(back)])
    xy_back = np.c_[np.interp(t, t_back, xy_back[:, 0]), np.interp(t, t_back, xy_back[:, 1])]
    twin = len(back) - 1 - np.searchsorted(t_back, t).clip(max=len(back) - 1)
    ours, theirs = np.array([each.covariance for each in ahead]), np.array([back[n].covariance for n in twin])
    begun = t <= t_back[-1]  # the way back
    gain, innovation = ours @ np.linalg.inv(ours + theirs) * begun[:, None, None], (xy_back - xy) * begun[:, None]
    joint = xy + (gain @ innovation[..., None])[..., 0]
    clash = innovation[:, None] @ np.linalg.solve(ours + theirs, innovation[..., None]) / 2  # 1 where both are honest
    covariance = (ours - gain @ ours) * clash.clip(min=_INFLATION)
    covariance = (covariance + covariance.swapaxes(1, 2)) / 2
    surer = begun & (np.trace(theirs - ours, axis1=1, axis2=2) < 0)
    estimates = [
        replace(each, x=x, y=y, covariance=spread, floor=back[n].floor if is_surer else each.floor)
        for each, (x, y), spread, n, is_surer in zip(ahead, joint.tolist(), covariance, twin, surer, strict=True)
    ]
    return estimates, np.maximum(off_map, off_map_back[twin])


def _track(tracker: Tracker, log: Sequence[Measurement]) -> tuple[list[Estimate], np.ndarray]:
    pairs = [(each, getattr(tracker, "off_survey", 0.0)) for each in track_all(tracker, log)]
    return [each for each, _ in pairs], np.array([chance for _, chance in pairs])


def _looking_behind(site: Site) -> Site:
    models = [replace(m, calibration=replace(m.calibration, lead=-m.calibration.lead)) for m in site.rssi_models]
    return replace(site, rssi=models[0], more_rssi=tuple(models[1:])) if models else site


def _reversed(log: Sequence[Measurement]) -> list[Measurement]:
    return sorted(_mirrored(log), key=lambda each: (each.t, not isinstance(each, Odometry | Imu)))


def _mirrored(log: Sequence[Measurement]) -> Iterator[Measurement]:
    cache = Cache()
    for each in log:
        if isinstance(each, Scan):  # a sweep now ends where it began
            if (new := cache.is_new(each)).any():
                oldest = (each := select(each, new)).age.max()
                yield replace(each, t=oldest - each.t, age=oldest - each.age)
        elif isinstance(each, BodyState):
            yield replace(each, t=-each.t, activity=_OTHER_WAY.get(each.activity, each.activity))
        elif isinstance(each, Imu):  # a walker faces the other way
            (a, b, c), q = each.angular_velocity, each.orientation
            yield Imu(-each.t, each.acceleration, (-a, -b, -c), q and (-q[1], q[0], q[3], -q[2]))
        else:
            yield replace(each, t=-each.t)
