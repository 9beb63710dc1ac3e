"""What the wearer is doing, from whichever parts of the body have a sensor."""

from __future__ import annotations

import json
import math
import warnings
from collections.abc import Iterator, Mapping, Sequence
from heapq import merge
from importlib.resources import files

import numpy as np

from csiloc_ros.body.foot import Foot, Stride
from csiloc_ros.body.segment import WINDOW, Motion, Segment, angle_between
from csiloc_ros.errors import CsilocError, InputWarning
from csiloc_ros.measurements import BodyState, Imu

PARTS = ("trunk", "thigh", "shank", "foot")
GAITS = ("walking", "running", "stairs_up", "stairs_down")
PERIOD = 0.25  # s between answers
NOT_STANDING = "the wearer seems not to have stood at the start, so the first walk shows how the IMUs are mounted"
_MOVING = {"trunk": 0.06, "thigh": 0.08, "shank": 0.1, "foot": 0.1}  # g
_SWINGING = 0.16  # g; a leg that swings so much is moving, however gently it treads
_RUNNING = {"shank": 0.9, "foot": 1.3}  # g
_LEVEL = {"trunk": math.radians(55), "thigh": math.radians(42), "shank": math.radians(60), "foot": math.radians(55)}
_STRIDING = math.radians(65)  # the most that a leg leans, on average, while it carries its owner
_STAIR = 0.15  # m of rise in a stride
_STRIDE_LASTS = 2.0  # s
_CHANGE, _NEWS = 0.02, 0.35  # for each answer: the chance of another gait, and the share of its window that counts
_COMMON = np.log([6, 1, 1, 1])  # of each gait, for a trunk alone: it tells stairs poorly, and most ground is level
_MISLED = math.radians(50)  # of a thigh or trunk that is under way, if the start was no standing
_UNDER_WAY = 3.0  # s; getting up takes less
_BESIDE = math.radians(30)  # between standing and walking

Weights = Mapping[str, np.ndarray]
"""For a part of the body: (gaits, features + 1), from its features to log-odds."""


def fitted_weights() -> Weights:
    """`python -m bench.body --fit` writes them."""
    return {part: np.array(rows) for part, rows in json.loads((files(__package__) / "gaits.json").read_text()).items()}


class Belief:
    """In each gait. People keep to one for a while, so an odd stride is outvoted, and a clear change is not."""

    def __init__(self) -> None:
        self._t, self._chances = -math.inf, np.ones(len(GAITS))

    def at(self, t: float) -> Belief:
        kept = (1 - _CHANGE) ** (max(t - self._t, 0) / PERIOD) if t - self._t < 1 else 0.0
        self._t, self._chances = t, kept * self._chances + (1 - kept) / len(GAITS)
        return self

    def given(self, log_odds: np.ndarray) -> np.ndarray:
        self._chances = self._chances * np.exp(_NEWS * (log_odds - log_odds.max())) + 1e-12
        self._chances /= self._chances.sum()
        return self._chances

    def forget(self) -> None:
        self._t = -math.inf


class Wearer:
    """Causal. The wearer stands still for the first 2 s; if not, the first walk shows it."""

    def __init__(self, weights: Weights | None = None, standing: Mapping[str, np.ndarray] | None = None) -> None:
        self._weights = fitted_weights() if weights is None else weights
        self._segments = {part: Segment(force) for part, force in (standing or {}).items()}
        self.corrected: dict[str, np.ndarray] = {}  # the force on each part while standing, if the start had it wrong
        self._has_walked, self._rested_at, self._resting = bool(standing), math.nan, dict[str, np.ndarray]()
        self._belief = Belief()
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
        if not self._has_walked and self._notice_walking(t, motions):
            motions = self.motions(t)
        stride = self._foot.stride if self._has_gyroscope and t - self._foot.stride.t < _STRIDE_LASTS else None
        activity, *others = activity_of(motions, self._weights, stride, self._belief.at(t))
        x, y = self._foot.position[:2].tolist() if self._has_gyroscope else (math.nan, math.nan)
        return BodyState(t, activity, tuple(others), x, y)

    def _notice_walking(self, t: float, motions: Mapping[str, Motion]) -> bool:
        """Nobody walks with a level thigh. Whether how the wearer stands has now been put right."""
        if not all(_is_lively(part, motion) for part, motion in _legs(motions).items()):
            self._rested_at = t
            if all(motion.swing < _SWINGING / 4 for motion in motions.values()):
                self._resting = {part: motion.force for part, motion in motions.items()}
        elif math.isnan(self._rested_at):
            self._rested_at = t
        self._has_walked = t - self._rested_at > WINDOW + _UNDER_WAY
        if self._has_walked and any(motions[part].tilt > _MISLED for part in ("trunk", "thigh") if part in motions):
            for part, motion in motions.items():
                stood = part in self._resting and angle_between(self._resting[part], motion.force) < _BESIDE
                self._segments[part].standing = self.corrected[part] = self._resting[part] if stood else motion.force
        return bool(self.corrected)


def _legs(motions: Mapping[str, Motion]) -> Mapping[str, Motion]:
    return {part: motion for part, motion in motions.items() if part != "trunk"} or motions


def _is_lively(part: str, motion: Motion) -> bool:
    is_swinging = part != "trunk" and motion.swing > _SWINGING and motion.vigour > _MOVING[part] / 2
    return is_swinging or motion.vigour > _MOVING[part]


def activity_of(
    motions: Mapping[str, Motion], weights: Weights, stride: Stride | None = None, belief: Belief | None = None
) -> list[str]:
    """The likeliest, and then those that these sensors cannot tell from it."""
    belief = belief or Belief()
    if all(_is_lively(part, motion) and motion.tilt < _STRIDING for part, motion in _legs(motions).items()):
        return _gait(motions, weights, stride, belief)
    belief.forget()
    return _posture(motions)


def _gait(motions: Mapping[str, Motion], weights: Weights, stride: Stride | None, belief: Belief) -> list[str]:
    if stride and abs(stride.rise) > _STAIR:
        return ["stairs_up" if stride.rise > 0 else "stairs_down"]
    if stride and abs(stride.bearing) > math.pi / 3:
        return ["walking_backward" if abs(stride.bearing) > 2 * math.pi / 3 else "walking_sideways"]
    if odds := [weights[part] @ np.r_[each.gait, 1] for part, each in motions.items() if part in weights]:
        odds += [_COMMON] * ("thigh" not in motions)
        return [GAITS[int(np.argmax(belief.given(np.sum(odds, axis=0))[: 2 if stride else None]))]]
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
    states = [state for t in instants(wearer, logs) if (state := wearer.state(t))]
    if not wearer.corrected:
        return states
    warnings.warn(NOT_STANDING, InputWarning, stacklevel=2)
    wearer = Wearer(weights, wearer.corrected)
    return [state for t in instants(wearer, logs) if (state := wearer.state(t))]
