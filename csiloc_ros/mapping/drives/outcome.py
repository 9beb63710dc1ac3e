"""What a solved graph says of its own worth."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from csiloc_ros.mapping.drives import findings as says
from csiloc_ros.mapping.drives.findings import Findings
from csiloc_ros.mapping.drives.placing import Placing
from csiloc_ros.maps.anchors import Anchors
from csiloc_ros.maps.drive import Drive
from csiloc_ros.maps.origin import Origin
from csiloc_ros.settings import Settings

_PLACES = 500  # at which the map's error is kept
_WRONG = (0.4, 4.0)  # m and deviations by which a given anchor must miss to be moved
_LOOSE = 0.15  # of its usual range: an anchor that is less certain is left out
_MARKS_MISS = 2.0  # m


def note_paths(placing: Placing, drives: Sequence[Drive], found: Findings) -> None:
    has_heading = any(len(d.marks) > 1 or any(m.yaw is not None for m in d.marks) for d in drives)
    for chain, standing, drive in zip(placing.chains, placing.standings, drives, strict=True):
        if not standing.is_placed:
            found.problems.append(f"{drive.name} {says.LEFT_OUT}")
            continue
        path, odometry = chain.points(placing.values), chain.trace.point[chain.rows]
        found.paths.append(path)
        found.odometry.append(path[0] + (odometry - odometry[0]) * np.exp(1j * placing.values[chain.nodes[0, 2]]))
        t, x, y = np.array([mark[:3] for mark in drive.marks]).reshape(-1, 3).T
        miss = abs(chain.where(placing.values, t) - x - 1j * y).max(initial=0)
        problems = {
            says.NO_LOOP: not standing.is_checked and chain.trace.rolls,
            says.TWO_WAYS: standing.fits_two_ways,
            says.NO_HEADING: chain.trace.rolls and not has_heading and sum(len(d.marks) for d in drives) == len(t) == 1,
            says.AT_ODDS.format(miss): miss > _MARKS_MISS * (1 if chain.trace.rolls else 3),
        }
        found.problems += [f"{drive.name} {problem}" for problem, holds in problems.items() if holds]
    ends = [np.c_[placing.where(ties.ours), placing.where(ties.theirs)] for ties in placing.kept_ties]
    found.loops, found.ties = np.concatenate([found.loops, *ends]), sum(len(ties.sigma) for ties in placing.ties)
    if len(found.loops) < 0.6 * found.ties:
        found.problems.append(says.FEW_HOLD.format(len(found.loops), found.ties))


def _errors(placing: Placing, draws: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """(points, draws). Where the frame is the site's own, a turn and shift of the whole is no error."""
    errors = draws[columns[:, 0]] + 1j * draws[columns[:, 1]]
    if placing.has_frame:
        return errors
    nodes = _placed_nodes(placing)
    (points, path), (_, slips) = (
        [each[c[:, 0]] + 1j * each[c[:, 1]] for c in (columns, nodes)] for each in (placing.values, draws)
    )
    points, path = points - path.mean(), path - path.mean()
    turn = (path.conj() @ slips).imag / (np.vdot(path, path).real + 1e-9)
    return errors - slips.mean(axis=0) - 1j * points[:, None] * turn


def _placed_nodes(placing: Placing) -> np.ndarray:
    return np.concatenate(
        [c.nodes for c, each in zip(placing.chains, placing.standings, strict=True) if each.is_placed]
    )


def map_error(placing: Placing, draws: np.ndarray, origin: Origin, found: Findings) -> Origin:
    """Where the site had an error already, it keeps that."""
    nodes = _placed_nodes(placing)
    variances = np.mean(abs(_errors(placing, draws, nodes)) ** 2, axis=1) / 2
    found.map_error = float(np.sqrt(2 * variances.mean()))
    places = np.r_[origin.places, placing.values[nodes[:, 0]] + 1j * placing.values[nodes[:, 1]]]
    variances, xy = np.r_[origin.variances, variances], np.c_[places.real, places.imag]
    size = 1.0
    while len(kept := np.unique(xy // size, axis=0, return_index=True)[1]) > _PLACES:
        size *= 1.5
    return replace(origin, places=places[kept], variances=variances[kept])


def anchors_of(
    placing: Placing, draws: np.ndarray, given: Anchors | None, origin: Origin, found: Findings
) -> tuple[Anchors | None, Origin]:
    """Given anchors stay where they are, unless the drives show that they are wrong."""
    anchoring, values = placing.anchoring, placing.values
    table = {} if given is None else dict(zip(given.ids.tolist(), given.xyz.tolist(), strict=True))
    sigmas = dict(zip(origin.found.tolist(), origin.found_sigma.tolist(), strict=True))
    errors = np.sqrt(np.mean(abs(_errors(placing, draws, anchoring.columns)) ** 2, axis=1))
    for number, (name, point, sigma) in enumerate(
        zip(anchoring.ids.tolist(), anchoring.points(values), errors, strict=True)
    ):
        squared, spread = values[anchoring.columns[number, 2]], draws[anchoring.columns[number, 2]].std()
        z = Settings.receiver_height + squared**0.5 if squared > 3 * spread else np.nan
        if name in table:
            if (miss := abs(point - complex(*table[name][:2]))) < max(_WRONG[0], _WRONG[1] * sigma):
                continue
            found.problems.append(says.WRONG_ANCHOR.format(name, miss, point.real, point.imag))
            z = table[name][2]
        elif sigma > _LOOSE * np.median(anchoring.ranges.metres[anchoring.anchor == number]) or placing.is_mirrored(
            number
        ):
            found.problems.append(says.LOOSE_ANCHOR.format(name))
            continue
        table[name], sigmas[name] = [point.real, point.imag, z], float(sigma)
    found.problems += [says.LOOSE_ANCHOR.format(name) for name in anchoring.rare if name not in table]
    floors = (
        None if given is None or given.floor is None else np.pad(given.floor, (0, len(table) - len(given.ids)), "edge")
    )
    anchors = Anchors(np.array(list(table)), np.array(list(table.values())), floors) if table else None
    return anchors, replace(origin, found=np.array(list(sigmas), str), found_sigma=np.array(list(sigmas.values())))
