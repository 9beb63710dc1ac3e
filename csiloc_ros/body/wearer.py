"""What the wearer is doing, from whichever parts of the body have a sensor."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from heapq import merge
from importlib.resources import files

import numpy as np

from csiloc_ros.body.foot import Foot, Stride
from csiloc_ros.body.segment import Motion, Segment
from csiloc_ros.errors import CsilocError
from csiloc_ros.measurements import BodyState, Imu

PARTS = ("trunk", "thigh", "shank", "foot")
GAITS = ("walking", "running", "stairs_up", "stairs_down")
PERIOD = 0.25  # s between answers
_MOVING = {"trunk": 0.06, "thigh": 0.08, "shank": 0.1, "foot": 0.1}  # g
_RUNNING = {"shank": 0.9, "foot": 1.3}  # g
_LEVEL = {"trunk": math.radians(55), "thigh": math.radians(42), "shank": math.radians(60), "foot": math.radians(55)}
_STRIDING = math.radians(65)  # the most that a leg leans, on average, while it carries its owner
_STAIR = 0.15  # m of rise in a stride
_STRIDE_LASTS = 2.0  # s

Weights = Mapping[str, np.ndarray]
"""For a part of the body: (gaits, features + 1), from its features to log-odds."""


def fitted_weights() -> Weights:
    """`python -m bench.body --fit` writes them."""
    return {part: np.array(rows) for part, rows in json.loads((files(__package__) / "gaits.json").read_text()).items()}


class Wearer:
    """Causal. The wearer stands still for the first 2 s."""

    def __init__(self, weights: Weights | None = None) -> None:
        self._weights = fitted_weights() if weights is None else weights
        self._segments: dict[str, Segment] = {}
        self._foot, self._has_gyroscope = Foot(), False

    def update(self, part: str, sample: Imu) -> None:
        if part not in PARTS:
            raise CsilocError(f"an IMU is worn on the {', '.join(PARTS)}, not on the {part!r}")
        self._segments.setdefault(part, Segment()).push(sample)
        if part == "foot":
            self._has_gyroscope |= any(sample.angular_velocity)
            self._foot.push(sample)

    def motions(self, t: float) -> dict[str, Motion]:
        return {part: motion for part, segment in self._segments.items() if (motion := segment.motion(t))}

    def state(self, t: float) -> BodyState | None:
        """None while no sensor is heard."""
        if not (motions := self.motions(t)):
            return None
        stride = self._foot.stride if self._has_gyroscope and t - self._foot.stride.t < _STRIDE_LASTS else None
        activity, *others = activity_of(motions, self._weights, stride)
        x, y = self._foot.position[:2].tolist() if self._has_gyroscope else (math.nan, math.nan)
        return BodyState(t, activity, tuple(others), x, y)


def activity_of(motions: Mapping[str, Motion], weights: Weights, stride: Stride | None = None) -> list[str]:
    """The likeliest, and then those that these sensors cannot tell from it."""
    legs = {part: motion for part, motion in motions.items() if part != "trunk"} or motions
    moves = all(motion.vigour > _MOVING[part] and motion.tilt < _STRIDING for part, motion in legs.items())
    return _gait(motions, weights, stride) if moves else _posture(motions)


def _gait(motions: Mapping[str, Motion], weights: Weights, stride: Stride | None) -> list[str]:
    if stride and abs(stride.rise) > _STAIR:
        return ["stairs_up" if stride.rise > 0 else "stairs_down"]
    if stride and abs(stride.bearing) > math.pi / 3:
        return ["walking_backward" if abs(stride.bearing) > 2 * math.pi / 3 else "walking_sideways"]
    if odds := [weights[part] @ np.r_[each.gait, 1] for part, each in motions.items() if part in weights]:
        return [GAITS[int(np.argmax(np.sum(odds, axis=0)[: 2 if stride else None]))]]
    if all(motion.vigour > _RUNNING[part] for part, motion in motions.items()):
        return ["running"]
    return ["walking"] if stride else ["walking", "stairs_up", "stairs_down"]


def _posture(motions: Mapping[str, Motion]) -> list[str]:
    """The postures that agree with which parts are level, the commonest first."""
    level = {part: motion.tilt > _LEVEL[part] for part, motion in motions.items()}
    if level.get("thigh") is False:
        return ["standing"]
    if "trunk" in level:
        return ["lying"] if level["trunk"] else ["sitting"] if "thigh" in level else ["standing", "sitting"]
    if (lower := level.get("shank", level.get("foot"))) is None:
        return ["sitting", "lying"]
    return ["lying", "sitting"] if lower else ["sitting"] if "thigh" in level else ["standing", "sitting"]


def instants(wearer: Wearer, logs: Mapping[str, Sequence[Imu]]) -> Iterator[float]:
    """Feeds the logs in time order, and pauses whenever an answer is due."""
    due = -math.inf
    for t, part, sample in merge(
        *([(each.t, part, each) for each in log] for part, log in logs.items()), key=lambda e: e[0]
    ):
        wearer.update(part, sample)
        if t >= due:
            due = t + PERIOD - 0.02
            yield t


def follow_body(logs: Mapping[str, Sequence[Imu]], weights: Weights | None = None) -> list[BodyState]:
    """Four answers a second, from the log of each part of the body that wore an IMU."""
    wearer = Wearer(weights)
    return [state for t in instants(wearer, logs) if (state := wearer.state(t))]
