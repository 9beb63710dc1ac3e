"""The positions of anchors from the ranges between them, some of which are missing and some too long."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import orthogonal_procrustes
from scipy.optimize import minimize
from scipy.sparse.csgraph import csgraph_from_dense, shortest_path

from csiloc_ros.errors import CsilocError
from csiloc_ros.maps.anchors import Anchors

_STARTS = 40
_BLOCKED = 3.0  # standard deviations from which a range counts as too long
_RIVAL_COST, _RIVAL_DISTANCE = 6.0, 10.0  # χ² and standard deviations: another layout this good, and this different
_LOOSE = 0.1  # of the layout's size; an anchor that is less certain is not placed


@dataclass(frozen=True, eq=False)
class Layout:
    anchors: Anchors
    sigma: np.ndarray  # m: each anchor's root mean square uncertainty relative to the rest
    residual: float  # m: root mean square, of the ranges that were kept
    too_long: dict[tuple[str, str], float]  # the pairs that were set aside, and by how many metres they are over
    doubtful: tuple[str, ...]  # anchors that one blocked range could have moved far without showing
    unplaced: dict[str, str]  # the anchors that are left out, and why


class _Unfixed(CsilocError):
    def __init__(self, ids: np.ndarray, reason: str) -> None:
        super().__init__(f"the ranges do not fix the place of {', '.join(ids)}: {reason}; measure more pairs")
        self.reasons = dict.fromkeys(ids.tolist(), reason)


@dataclass(frozen=True, eq=False)
class _Pairs:
    """Positions are x + iy."""

    a: np.ndarray
    b: np.ndarray
    range: np.ndarray
    rise: np.ndarray

    def __getitem__(self, keep: np.ndarray) -> _Pairs:
        return _Pairs(self.a[keep], self.b[keep], self.range[keep], self.rise[keep])

    def excess(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """By how much each range is longer than the distance, and how that distance changes as `a` moves."""
        offset = points[self.a] - points[self.b]
        distance = np.maximum(np.hypot(abs(offset), self.rise), 1e-9)
        return self.range - distance, offset / distance

    def relax(self, points: np.ndarray, sigma: float) -> tuple[float, np.ndarray]:
        """The nearest minimum, where too short costs its square and too long only its logarithm; first, its χ²."""

        def cost(flat: np.ndarray) -> tuple[float, np.ndarray]:
            excess, direction = self.excess(flat.view(complex))
            error, gradient = excess / sigma, np.zeros(len(points), complex)
            softening = np.maximum(error, 0) ** 2 / 4
            pull = 2 * error / (1 + softening) / sigma * direction
            np.add.at(gradient, np.r_[self.a, self.b], np.r_[-pull, pull])
            return np.where(error > 0, 4 * np.log1p(softening), error**2).sum(), gradient.view(float)

        found = np.array(minimize(cost, points.view(float), jac=True, method="L-BFGS-B").x).view(complex)
        return float((np.minimum(self.excess(found)[0] / sigma, _BLOCKED) ** 2).sum()), found


def lay_out(
    ranges: Iterable[tuple[str, str, float]],
    heights: Mapping[str, float] | None = None,
    known: Anchors | None = None,
    sigma: float = 0.1,
) -> Layout:
    """From (id, id, metres) with an error of at least `sigma` on a clear path. Without heights, all anchors are level.

    Ranges give only a shape. It is turned to fit three or more `known` anchors; without those, the first anchor is at
    the origin, the second on the positive x axis, and the one farthest from that axis has a positive y.
    Anchors that the ranges do not fix are left out.
    """
    if not 0 < sigma < np.inf:
        raise CsilocError(f"sigma must be a positive number of metres, not {sigma}")
    ranges, unplaced = list(ranges), dict[str, str]()
    while True:
        try:
            return replace(_lay_out_all(ranges, heights, known, sigma), unplaced=unplaced)
        except _Unfixed as error:
            unplaced |= error.reasons
            ranges = [each for each in ranges if each[0] not in unplaced and each[1] not in unplaced]
            if len({name for each in ranges for name in each[:2]}) <= 3:  # nothing checks a triangle
                raise


def _lay_out_all(
    ranges: list[tuple[str, str, float]], heights: Mapping[str, float] | None, known: Anchors | None, sigma: float
) -> Layout:
    ids, z, pairs = _gather(ranges, heights)
    points, sigma = _search(ids, pairs, sigma)
    excess = pairs.excess(points)[0]
    blocked = excess > _BLOCKED * sigma
    clear = pairs[~blocked]
    _require_neighbours(ids, clear, "each anchor needs ranges to three others that are not too long")
    points = clear.relax(points, sigma)[1]
    residual = float(np.sqrt(np.mean(clear.excess(points)[0] ** 2)))
    uncertainty, hidden = (each * max(sigma, residual) for each in _sensitivity(clear, points, float(blocked.mean())))
    doubtful = (hidden > _RIVAL_DISTANCE * sigma) | (_degrees(ids, clear) <= 3)
    loose = uncertainty > max(_LOOSE * abs(points - points[:, None]).max(), _BLOCKED * sigma)
    worst = loose & (uncertainty > uncertainty.max() / 2)  # they loosen the others too
    _refuse(ids[worst], "too few of the ranges agree with each other, or the anchors are in a line")

    xy = _own_frame(points) if known is None else _known_frame(points, known.rows(ids), known, sigma)
    too_long = {(str(ids[pairs.a[k]]), str(ids[pairs.b[k]])): float(excess[k]) for k in np.flatnonzero(blocked)}
    return Layout(Anchors(ids, np.c_[xy, z]), uncertainty, residual, too_long, tuple(ids[doubtful].tolist()), {})


def _gather(
    ranges: Iterable[tuple[str, str, float]], heights: Mapping[str, float] | None
) -> tuple[np.ndarray, np.ndarray, _Pairs]:
    """The ids as they first appear, their heights, and the median range of each pair."""
    rows: dict[str, int] = {}
    repeats = defaultdict(list)
    for one, other, distance in ranges:
        if one == other or not np.isfinite(distance):
            raise CsilocError(f"a range must be a number and join two anchors, unlike {one}, {other}, {distance}")
        repeats[tuple(sorted(rows.setdefault(name, len(rows)) for name in (one, other)))].append(distance)
    if len(ids := np.array(list(rows))) < 3:
        raise CsilocError(f"a layout needs three or more anchors, not {len(ids)}")
    if heights is not None and (missing := [name for name in rows if name not in heights]):
        raise CsilocError(f"there is no height for {', '.join(missing)}; give one for every anchor, or none")
    z = np.array([np.nan if heights is None else heights[name] for name in rows])
    a, b = np.array(list(repeats)).T
    pairs = _Pairs(a, b, np.array([np.median(each) for each in repeats.values()]), np.nan_to_num(z[a] - z[b]))
    _require_neighbours(ids, pairs, "each anchor needs ranges to three others")
    return ids, z, pairs


def _search(ids: np.ndarray, pairs: _Pairs, sigma: float) -> tuple[np.ndarray, float]:
    """Classical scaling of the shortest paths, then shaken again and again to undo folds. And the sigma that it has."""
    table = np.zeros((len(ids), len(ids)))
    table[pairs.a, pairs.b] = np.maximum(pairs.range, 1e-3)
    paths = shortest_path(csgraph_from_dense(table), directed=False)
    hub = np.isfinite(paths).sum(axis=1).argmax()
    _refuse(ids[np.isinf(paths[hub])], f"no chain of ranges leads there from {ids[hub]}")
    centring, size = np.eye(len(ids)) - 1 / len(ids), paths.max()
    values, vectors = np.linalg.eigh(-centring @ paths**2 @ centring / 2)
    scaled = (vectors[:, -2:] * np.sqrt(values[-2:].clip(min=0))) @ [1, 1j]

    rng, found = np.random.default_rng(0), [pairs.relax(scaled, sigma)]
    for attempt in range(_STARTS + 2 * len(ids)):
        shake = size * (rng.normal(size=(len(ids), 2)) @ [1, 1j])
        if attempt < _STARTS:  # everything, from gently to hard
            start = pairs.relax(scaled + shake * attempt / _STARTS / 4, 5 * sigma)[1]
        else:  # one anchor of the best so far
            start = min(found, key=lambda each: each[0])[1] + shake / 2 * (np.arange(len(ids)) == attempt % len(ids))
        found.append(pairs.relax(start, sigma))

    least, best = min(found, key=lambda each: each[0])
    spare = max(1 - (2 * len(ids) - 3) / len(pairs.a), 0.1)  # the share of the errors that the fit leaves showing
    if (scatter := 1.48 * float(np.median(abs(pairs.excess(best)[0]))) / spare**0.5) > 1.3 * sigma and spare > 0.25:
        return _search(ids, pairs, scatter)
    for cost, rival in found:
        if cost < least + _RIVAL_COST:
            change = abs(abs(rival - rival[:, None]) - abs(best - best[:, None])) > _RIVAL_DISTANCE * sigma
            _refuse(ids[change.any(axis=1) & (change.sum(axis=1) == change.sum(axis=1).max())], "two layouts fit them")
    return best, sigma


def _sensitivity(pairs: _Pairs, points: np.ndarray, blocked: float) -> tuple[np.ndarray, np.ndarray]:
    """Per metre of sigma: each anchor's uncertainty if this share of paths is blocked; and what just one could do."""
    slope, rows = np.zeros((len(pairs.a), len(points)), complex), np.arange(len(pairs.a))
    slope[rows, pairs.a] = pairs.excess(points)[1]
    slope[rows, pairs.b] = -slope[rows, pairs.a]
    slope = slope.view(float)
    stiffness, modes = np.linalg.eigh(slope.T @ slope)
    covariance = modes[:, 3:] / np.maximum(stiffness[3:], 1e-9) @ modes[:, 3:].T  # less the moves of the whole
    shift = slope @ covariance  # of every coordinate, per metre of each range
    redundancy = np.maximum(1 - (shift * slope).sum(axis=1), 1e-9)  # the share of an error that shows as residual
    hidden = abs(shift.view(complex)) * (_BLOCKED / np.sqrt(redundancy))[:, None]
    variance = np.diag(covariance).reshape(-1, 2).sum(axis=1) + blocked * (hidden.clip(max=30) ** 2).sum(axis=0) / 3
    return np.sqrt(variance), hidden.max(axis=0)


def _own_frame(points: np.ndarray) -> np.ndarray:
    points = (points - points[0]) * np.exp(-1j * np.angle(points[1] - points[0]))
    return np.c_[points.real, points.imag * np.copysign(1, points.imag[abs(points.imag).argmax()])]


def _known_frame(points: np.ndarray, rows: np.ndarray, known: Anchors, sigma: float) -> np.ndarray:
    xy, target = np.c_[points.real, points.imag], known.xyz[rows[rows >= 0], :2]
    if len(target) < 3 or np.linalg.eigvalsh(np.cov(target.T))[0] < (_BLOCKED * sigma) ** 2:
        raise CsilocError("three of the known anchors must be among those ranged, and not in a line")
    xy -= xy[rows >= 0].mean(axis=0)
    xy = xy @ orthogonal_procrustes(xy[rows >= 0], target - target.mean(axis=0))[0] + target.mean(axis=0)
    if (miss := np.linalg.norm(xy[rows >= 0] - target, axis=1).max()) > _RIVAL_DISTANCE * sigma:
        raise CsilocError(f"the known anchors are up to {miss:.1f} m from where the ranges put them; check both")
    return xy


def _degrees(ids: np.ndarray, pairs: _Pairs) -> np.ndarray:
    return np.bincount(np.r_[pairs.a, pairs.b], minlength=len(ids))


def _require_neighbours(ids: np.ndarray, pairs: _Pairs, reason: str) -> None:
    """Two leave a mirror image."""
    _refuse(ids[_degrees(ids, pairs) < min(3, len(ids) - 1)], reason)


def _refuse(ids: np.ndarray, reason: str) -> None:
    if len(ids):
        raise _Unfixed(ids, reason)
