"""What a solved graph says of its own worth."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from csiloc_ros.mapping.drives import findings as says
from csiloc_ros.mapping.drives.findings import Findings
from csiloc_ros.mapping.drives.placing import Placing
from csiloc_ros.mapping.trilateration import FEWEST_PLACES, width_of
from csiloc_ros.maps.anchors import Anchors
from csiloc_ros.maps.origin import Origin

_SIGNIFICANT = 4.0  # standard deviations
_WRONG = 0.4  # m by which a given anchor must miss to be moved, and significantly
_LOOSE = 0.15  # of its usual range: an anchor that is less certain is left out
_MARKS_MISS = 2.0  # m on wheels, and three times that on foot
_FEW_HOLD = 0.6  # share of the loop closures


def note_paths(placing: Placing, found: Findings) -> None:
    marks, values = [mark for drive in placing.drives for mark in drive.marks], placing.values
    for number, (chain, drive, is_checked) in enumerate(
        zip(placing.chains, placing.drives, placing.is_checked, strict=True)
    ):
        if not placing.is_placed[number]:
            found.problems.append(f"{drive.name} {says.LEFT_OUT}")
            continue
        path, odometry, rolls = chain.points(values), chain.trace.point[chain.rows], chain.trace.rolls
        found.paths.append(path)
        found.odometry.append(path[0] + (odometry - odometry[0]) * np.exp(1j * values[chain.nodes[0, 2]]))
        t, marked, _ = drive.marked
        miss = abs(chain.where(values, t) - marked).max(initial=0)
        problems = {
            says.NO_LOOP: rolls and not is_checked,
            says.TWO_WAYS: placing.fits_two_ways[number],
            says.NO_HEADING: rolls and len(marks) == len(t) == 1 and marks[0].yaw is None,
            says.TWO_MARKS.format(placing.discord[number]): placing.discord[number] > 0,
            **{says.WRONG_MARK.format(*says.when(drive, m.t)): True for m in placing.wrong_marks.get(number, ())},
            says.AT_ODDS.format(miss): miss > _MARKS_MISS * (1 if rolls else 3) + placing.discord[number],
        }
        found.problems += [f"{drive.name} {problem}" for problem, holds in problems.items() if holds]
    ends = [np.c_[each.ours.at(values), each.theirs.at(values)] for each in placing.kept_closures]
    found.loops, found.ties = np.concatenate([found.loops, *ends]), sum(len(each.sigma) for each in placing.closures)
    if len(found.loops) < _FEW_HOLD * found.ties:
        found.problems.append(says.FEW_HOLD.format(len(found.loops), found.ties))


def map_error(placing: Placing, draws: np.ndarray, origin: Origin, found: Findings) -> Origin:
    squares = _squared_errors(placing, draws, nodes := _placed_nodes(placing)) + placing.rivalry[nodes[:, 0]]
    found.map_error = float(np.sqrt(squares.mean()))
    return origin.with_error(_points(placing.values, nodes), squares / 2)


def anchors_of(
    placing: Placing, draws: np.ndarray, given: Anchors, origin: Origin, found: Findings
) -> tuple[Anchors, Origin]:
    """Given anchors stay where they are, unless the drives show that they are wrong."""
    anchoring, values = placing.anchoring, placing.values
    table = dict(zip(given.ids.tolist(), given.xyz.tolist(), strict=True))
    sigmas = dict(zip(origin.found.tolist(), origin.found_sigma.tolist(), strict=True))
    points, errors = _points(values, anchoring.columns), np.sqrt(_squared_errors(placing, draws, anchoring.columns))
    for number, (name, point, sigma) in enumerate(zip(anchoring.ids.tolist(), points, errors, strict=True)):
        own = anchoring.ranges.take((anchoring.anchor == number) & placing.is_placed[anchoring.drive])
        if name in table:
            if (miss := abs(point - complex(*table[name][:2]))) < max(_WRONG, _SIGNIFICANT * sigma):
                continue
            found.problems.append(says.WRONG_ANCHOR.format(name, miss, point.real, point.imag))
            z = table[name][2]
        elif (
            len(own.metres) < 2 * FEWEST_PLACES
            or sigma > _LOOSE * np.median(own.metres)
            or width_of(own.tags.at(values)) < own.sigma  # it could as well be on the other side of that line
        ):
            found.problems.append(says.LOOSE_ANCHOR.format(name))
            continue
        else:
            squared, spread = values[anchoring.columns[number, 2]], draws[anchoring.columns[number, 2]].std()
            z = anchoring.tag_height + squared**0.5 if squared > 3 * spread else np.nan
        table[name], sigmas[name] = [point.real, point.imag, z], float(sigma)
    anchors = Anchors(np.array(list(table), str), np.reshape(list(table.values()), (-1, 3)))
    return anchors, replace(origin, found=np.array(list(sigmas), str), found_sigma=np.array(list(sigmas.values())))


def _squared_errors(placing: Placing, draws: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """The mean for each point. Where the frame is the site's own, a turn and shift of the whole is no error."""
    errors = _points(draws, columns)
    if not placing.has_frame:
        path, slips = (_points(each, _placed_nodes(placing)) for each in (placing.values, draws))
        points, path = _points(placing.values, columns) - path.mean(), path - path.mean()
        turn = (path.conj() @ slips).imag / (np.vdot(path, path).real + 1e-9)
        errors -= slips.mean(axis=0) + 1j * points[:, None] * turn
    return np.mean(abs(errors) ** 2, axis=1)


def _points(values: np.ndarray, columns: np.ndarray) -> np.ndarray:
    return values[columns[:, 0]] + 1j * values[columns[:, 1]]


def _placed_nodes(placing: Placing) -> np.ndarray:
    return np.concatenate([placing.chains[number].nodes for number in np.flatnonzero(placing.is_placed)])
