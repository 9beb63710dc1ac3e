"""What went wrong with the wheels in a finished recording, and the best guess at what the robot did meanwhile."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.ndimage import binary_closing, maximum_filter, median_filter

from csiloc_ros.measurements import Measurement, Odometry, Range, Scan
from csiloc_ros.models.motion.rolling import Rolling


class Mishap(NamedTuple):
    start: float
    end: float
    what: str
    adrift: float  # s for which the guess errs by the usual speed, as for a mode of the motion


@dataclass(frozen=True)
class MishapParameters:
    around: int = 5  # messages to either side, which show how the robot was going
    jolt: tuple[float, float] = (0.3, 0.15)  # m and rad in one message, beyond
    sudden: float = 3.0  # times those of the messages around it
    nimble: float = 4.0  # rad/s at which a robot may turn between two messages,
    habit: int = 2  # if it does so more often than this; likewise for sudden stops
    spinning: float = 1.9  # times the robot's brisk speed
    lasting: float = 2.0  # s, from which a gap or a spin counts
    still: float = 5.0  # s, from which the radios can belie a standstill
    changed: float = 0.55  # share of their change on the move by which the radios must change, to belie a standstill
    clearly: tuple[float, float] = (1.0, 3.0)  # times their noise, likewise; and for a robot that often stops at once
    adrift: tuple[float, float] = (0.1, 3.0)  # where something was measured, and where nothing was


_GIVEN = MishapParameters()


def mended(log: Sequence[Measurement], wary: bool = False) -> tuple[list[Measurement], list[Mishap]]:
    """The log with those guesses for its odometry, and without what has no sure place in time.

    If `wary`, any sudden stop is doubted, though nothing is guessed for it.
    """
    log, mishaps = list(log), list[Mishap]()
    t, shift, turn = _steps(log)
    if len(t) <= 4 * _GIVEN.around:
        return log, mishaps
    for start, end in _overlaps(t, shift):
        mishaps.append(Mishap(t[start], t[end], "has a clock that steps back", _GIVEN.adrift[0]))
        log = [each for each in log if not mishaps[-1].start < each.t < mishaps[-1].end]
    t, shift, turn = _steps(log) if mishaps else (t, shift, turn)
    seconds = np.diff(t).clip(1e-6)
    is_gap = seconds > max(_GIVEN.lasting, Rolling.parameters.gap * np.median(seconds))
    for step in np.flatnonzero(is_gap & (abs(shift) > _GIVEN.jolt[0])):
        if not any(each.start == t[step] for each in mishaps):
            is_long = seconds[step] > Rolling.parameters.waits
            mishaps.append(Mishap(t[step], t[step + 1], "has a gap in its odometry", _GIVEN.adrift[int(is_long)] / 10))

    changes = [*_mend_jolts(t, shift, turn, is_gap), *_mend_speeds(log, t, shift, turn, wary)]
    if changes:
        heading = np.r_[0, np.cumsum(turn)]
        point = np.r_[0, np.cumsum(shift * np.exp(1j * heading[:-1]))]
        poses = map(Odometry, t.tolist(), point.real.tolist(), point.imag.tolist(), heading.tolist())
        log = [next(poses) if isinstance(each, Odometry) else each for each in log]
    return log, sorted(mishaps + changes)


def _steps(log: Sequence[Measurement]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The stamps, and between them each shift, in the robot's frame, and each turn."""
    t, x, y, yaw = np.reshape([(e.t, e.x, e.y, e.yaw) for e in log if isinstance(e, Odometry)], (-1, 4)).T
    return t, np.diff(x + 1j * y) * np.exp(-1j * yaw[:-1]), np.diff(np.unwrap(yaw))


def _spans(holds: np.ndarray) -> list[list[int]]:
    return np.flatnonzero(np.diff(holds, prepend=False, append=False)).reshape(-1, 2).tolist()


def _overlaps(t: np.ndarray, shift: np.ndarray) -> Iterator[list[int]]:
    """Sorted by their stamps, the two passes through the same time take turns, so the pose leaps to and fro."""
    leaps = np.flatnonzero(abs(shift) > _GIVEN.jolt[0] + Rolling.parameters.fastest[0] * np.diff(t))
    bouts = np.split(leaps, np.flatnonzero(np.diff(t[leaps]) > Rolling.parameters.waits) + 1)
    return ([each[0], each[-1] + 1] for each in bouts if len(each) > _GIVEN.around)


def _mend_jolts(t: np.ndarray, shift: np.ndarray, turn: np.ndarray, is_gap: np.ndarray) -> Iterator[Mishap]:
    seconds, others = np.diff(t).clip(np.median(np.diff(t))), np.arange(-_GIVEN.around, _GIVEN.around + 1) != 0
    is_jolt = np.zeros(len(shift), bool)
    for steps, least in zip((abs(shift), abs(turn)), _GIVEN.jolt, strict=True):
        usual = np.maximum(maximum_filter(steps / seconds, footprint=others), np.quantile(steps / seconds, 0.9))
        is_sudden = steps > least + _GIVEN.sudden * usual * seconds
        is_nimble = is_sudden & (steps < _GIVEN.nimble * seconds) & (abs(shift) < _GIVEN.jolt[0])
        is_jolt |= is_sudden & ~(is_nimble & (is_nimble.sum() > _GIVEN.habit))
    for step in np.flatnonzero(is_jolt):
        shift[step] = turn[step] = 0
        yield Mishap(t[step], t[step + 1], "has odometry that jumps", _GIVEN.adrift[int(is_gap[step])])


def _mend_speeds(
    log: Sequence[Measurement], t: np.ndarray, shift: np.ndarray, turn: np.ndarray, wary: bool
) -> Iterator[Mishap]:
    """Wheels that spin go far faster than the robot ever does. Dead encoders stop at once, while the radios go on."""
    seconds, around = np.diff(t).clip(1e-6), _GIVEN.around
    speed = median_filter(abs(shift) / seconds, 2 * around + 1)
    if not (is_moving := speed > Rolling.parameters.slowest / 10).any():
        return
    brisk = float(np.quantile(speed[is_moving], 3 / 4))

    def beside(start: int, end: int) -> np.ndarray:
        return speed[[max(start - around, 0), min(end + around, len(speed) - 1)]]

    for start, end in _spans(binary_closing(speed > _GIVEN.spinning * brisk, iterations=around)):
        if t[end] - t[start] > _GIVEN.lasting and beside(start, end).max() < 0.6 * np.median(speed[start:end]):
            factor = beside(start, end).max() / np.median(speed[start:end])
            shift[start:end] *= factor
            turn[start:end] *= factor
            yield Mishap(t[start], t[end], "has wheels that slip", _GIVEN.adrift[0])
    stops = [(start, end) for start, end in _spans((shift == 0) & (turn == 0)) if start and t[end] - t[start] > 1]
    stops = [
        each for each in stops if (abs(shift) / seconds).take((each[0] - 1, each[1]), mode="clip").max() > brisk / 3
    ]
    for start, end in stops:
        if t[end] - t[start] > _GIVEN.still and _has_moved(
            log, t[start], t[end], t[:-1][is_moving], len(stops) > _GIVEN.habit
        ):
            shift[start:end] = np.sign(shift[start - 1].real) * beside(start, end).mean() * seconds[start:end]
            yield Mishap(t[start], t[end], "has odometry that freezes", _GIVEN.adrift[1])
        elif wary:
            yield Mishap(t[start], t[end], "stops suddenly", _GIVEN.adrift[0])


def _has_moved(log: Sequence[Measurement], start: float, end: float, moving: np.ndarray, is_habit: bool) -> bool:
    """Whether levels and ranges changed between these times nearly as they do over as long a time on the move."""
    rows = [(e.t, name, level) for e in log if isinstance(e, Scan) for name, level in zip(e.ids, e.rssi, strict=True)]
    rows = [(e.t, e.id, e.range) for e in log if isinstance(e, Range)] or rows
    if not rows:
        return False
    t, names, values = map(np.array, zip(*rows, strict=True))
    radio, third = np.unique(names, return_inverse=True)[1], (end - start) / 3

    def change(since: float) -> np.ndarray:
        """Between the thirds of that time; and by noise alone, between every third reading."""
        rows = slice(*np.searchsorted(t, (since, since + end - start)))
        own, count = radio[rows], radio.max() + 1
        turn = np.argsort(np.argsort(own, kind="stable"))
        parts = [own + count * each for each in (((t[rows] - since) // third).astype(int).clip(0, 2), turn % 3)]
        totals, counts = (np.array([np.bincount(p, w, 3 * count) for p in parts]) for w in (values[rows], None))
        heard = counts.reshape(-1, count).all(axis=0)
        means = (totals / np.maximum(counts, 1)).reshape(2, 3, count)[..., heard]
        return np.ptp(means, axis=1).sum(axis=1) / max(heard.sum(), 1)

    (ours, noise), usual = change(start), np.median([change(each)[0] for each in moving[:: len(moving) // 20 + 1]])
    return bool(ours > max(_GIVEN.changed * usual, _GIVEN.clearly[is_habit] * noise))
