"""Sensors that fail on the way, put into real recordings. A failure sets in when 40% of its sensor's log has passed."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

import csiloc_ros as csiloc
from bench.sites import Run
from csiloc_ros.kinds import time_order

_RADIOS = csiloc.Scan | csiloc.Range | csiloc.Bearing


@dataclass(frozen=True)
class Failure:
    """A fault of one sensor's log. `spoil` is also given the seconds since the onset, for each measurement."""

    records: type
    spoil: Callable[[list, np.ndarray, np.random.Generator], list]

    def __call__(self, site: csiloc.Site, runs: list[Run], rng: np.random.Generator) -> tuple[csiloc.Site, list[Run]]:
        return site, [replace(run, log=self.of(run.log, rng)) for run in runs]

    def of(self, log: list, rng: np.random.Generator) -> list:
        if not (own := [each for each in log if isinstance(each, self.records)]):
            return log
        t = np.array([each.t for each in own])
        spoiled = self.spoil(own, t - t[0] - 0.4 * np.ptp(t), rng)
        return sorted([each for each in log if not isinstance(each, self.records)] + spoiled, key=time_order())


def _lasting(seconds: float, since: np.ndarray) -> np.ndarray:
    return (since >= 0) & (since < min(seconds, 0.3 * np.ptp(since)))


def _wheels(scale: float, seconds: float, jolt: float = 0.0) -> Failure:
    """For so long they report `scale` times what happened, and at first a turn that never did."""

    def spoil(log: list, since: np.ndarray, _: np.random.Generator) -> list:
        t, x, y, yaw = np.array([(each.t, each.x, each.y, each.yaw) for each in log]).T
        factor, yaw = np.where(_lasting(seconds, since), scale, 1)[1:], np.unwrap(yaw)
        told = yaw[0] + np.r_[0, np.cumsum(np.diff(yaw) * factor)] + jolt * (since >= 0)
        point = np.r_[0, np.cumsum(np.diff(x + 1j * y) * factor * np.exp(1j * (told - yaw)[1:]))]
        return list(map(csiloc.Odometry, t.tolist(), point.real.tolist(), point.imag.tolist(), told.tolist()))

    return Failure(csiloc.Odometry, spoil)


def _restarted(log: list, since: np.ndarray, _: np.random.Generator) -> list:
    origin = log[first := int(np.argmax(since >= 0))]
    points = [complex(each.x - origin.x, each.y - origin.y) * np.exp(-1j * origin.yaw) for each in log[first:]]
    again = zip(log[first:], points, strict=True)
    return log[:first] + [csiloc.Odometry(each.t, at.real, at.imag, each.yaw - origin.yaw) for each, at in again]


def _heard(records: type, seconds: float, period: float) -> Failure:
    """For so many seconds of each period, from the start."""
    return Failure(records, lambda log, *_: [each for each in log if (each.t - log[0].t) % period < seconds])


def _silenced(log: list, since: np.ndarray, _: np.random.Generator) -> list:
    return [each for each, is_lost in zip(log, _lasting(60, since), strict=True) if not is_lost]


def _wild(are_left_out: bool) -> Failure:
    def spoil(log: list, _: np.ndarray, rng: np.random.Generator) -> list:
        is_wild, told = rng.random(len(log)) < 0.05, rng.uniform(0, 100, len(log))
        told = np.choose(rng.integers(4, size=len(log)), [0.0, 65.535, told, told]).tolist()
        rows = zip(log, is_wild & ~np.bool_(are_left_out), told, is_wild & are_left_out, strict=True)
        return [replace(each, range=metres) if hit else each for each, hit, metres, gone in rows if not gone]

    return Failure(csiloc.Range, spoil)


def _stuck(is_left_out: bool) -> Failure:
    def spoil(log: list, since: np.ndarray, _: np.random.Generator) -> list:
        ((busiest, _),) = Counter(each.id for each in log).most_common(1)
        hit = [each.id == busiest and seconds >= 0 for each, seconds in zip(log, since, strict=True)]
        last, rows = log[hit.index(True)].range, zip(log, hit, strict=True)
        return [replace(each, range=last) if stuck else each for each, stuck in rows if not (stuck and is_left_out)]

    return Failure(csiloc.Range, spoil)


def _stepped_back(log: list, since: np.ndarray, _: np.random.Generator) -> list:
    return [replace(each, t=each.t - 20 * (seconds >= 0)) for each, seconds in zip(log, since.tolist(), strict=True)]


CLOCK = Failure(object, _stepped_back)  # of a whole drive, by 20 s
ONE_SCAN = _heard(_RADIOS, 3, np.inf)
FAILURES = {
    "frozen": _wheels(0, 20),
    "slip": _wheels(3, 10),
    "bump": _wheels(1, 0, np.pi / 2),
    "restart": Failure(csiloc.Odometry, _restarted),
    "dropouts": _heard(csiloc.Odometry, 56, 60),
    "outage": Failure(_RADIOS, _silenced),
    "slow": _heard(_RADIOS, 1, 4),
    "throttled": _heard(_RADIOS, 3, 40),
    "wild": _wild(are_left_out=False),
    "stuck": _stuck(is_left_out=False),
}

# What each is measured against: the same log with nothing of what failed.
LEFT_OUT = {
    **dict.fromkeys(["frozen", "slip", "bump", "restart", "dropouts"], Failure(csiloc.Odometry, lambda *_: [])),
    "wild": _wild(are_left_out=True),
    "stuck": _stuck(is_left_out=True),
}
