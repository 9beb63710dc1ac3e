"""A whole recording's dead-reckoned path."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from csiloc_ros.measurements import Measurement, Odometry
from csiloc_ros.models.motion.dead_reckoning import DeadReckoning
from csiloc_ros.models.motion.mishaps import Mishap
from csiloc_ros.models.motion.odometry import WHEELS, OdometryModel

_STRETCH, _GENTLE = 4.0, 0.08  # m over which a bend is measured, and rad/m from which it is a turn
_FEWEST = 15  # gentle ones


@dataclass(frozen=True, eq=False)
class Trace:
    """With a row for each time that it moved on."""

    t: np.ndarray
    point: np.ndarray
    heading: np.ndarray  # unwrapped
    length: np.ndarray
    turning: np.ndarray
    blind: np.ndarray  # s so far without the source of motion
    adrift: np.ndarray  # s² so far: the seconds of each mishap, times its own `adrift`
    motion: OdometryModel

    @classmethod
    def of(cls, log: Sequence[Measurement], mishaps: Sequence[Mishap] = ()) -> Trace | None:
        """None without wheels or steps. Afterwards, wheels tell what happened in their own gaps."""
        reckoning, rows, motions = DeadReckoning(log[0].t), [], []
        before, rolled = reckoning.now, [each.t for each in log if isinstance(each, Odometry)] or [np.inf]
        for each in (each for each in log if isinstance(each, Odometry) or not rolled[0] < each.t < rolled[-1]):
            reckoning.update(each, each.t)
            now = reckoning.now
            if isinstance(each, Odometry) or now.length > before.length or each is log[0] or each is log[-1]:
                rows.append((each.t, now.point - before.point, reckoning.heading, now.turning))
                motions.append(reckoning.motion)
                before = now
        if not (used := Counter(each for each in motions if isinstance(each, OdometryModel))):
            return None
        motion = used.most_common(1)[0][0]
        t, shift, heading, turning = map(np.array, zip(*rows, strict=True))
        measured = np.array([each is motion for each in motions])
        heading = heading[np.maximum.accumulate(np.where(measured, np.arange(len(t)), measured.argmax()))]
        shift, blind = shift * measured, np.cumsum(np.diff(t, prepend=t[0]) * ~measured)
        adrift = sum((each.adrift * (t.clip(each.start, each.end) - each.start) for each in mishaps), 0 * t)
        return cls(t, np.cumsum(shift), np.unwrap(heading), np.cumsum(abs(shift)), turning, blind, adrift, motion)

    @property
    def rolls(self) -> bool:
        return self.motion is WHEELS

    @property
    def pace(self) -> float:
        """m/s, over most of its way."""
        steps = np.diff(self.length)
        return float(
            steps @ (steps / np.diff(self.t).clip(np.median(np.diff(self.t)) + 1e-9)) / (self.length[-1] + 1e-9)
        )

    @property
    def straightening(self) -> float | None:
        """The drift with which most of its gentle bends are straight, as corridors are. None if there are few."""
        way = np.arange(0, self.length[-1], _STRETCH / 4)
        heading = np.interp(way, self.length, self.heading)
        bends = (heading[4:] - heading[:-4]) / _STRETCH
        gentle = bends[abs(bends) < _GENTLE]
        return -float(np.median(gentle)) if len(gentle) > max(len(bends) / 3, _FEWEST) else None

    def length_at(self, t: np.ndarray) -> np.ndarray:
        return np.interp(t, self.t, self.length)
