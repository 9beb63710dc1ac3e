"""One drive's shape, from its own loops and ranges. Its odometry may be so bent that the nearest minimum is wrong."""

from __future__ import annotations

import numpy as np
from scipy.ndimage import label, minimum_filter
from scipy.spatial import cKDTree

from csiloc_ros.estimation.graph.chain import EXACT, CalibrationPrior, Chain
from csiloc_ros.estimation.graph.factors import LoopClosures, Priors, as_xy
from csiloc_ros.estimation.graph.solver import Factors, cost, mahalanobis, solve
from csiloc_ros.mapping.drives.anchoring import Anchoring
from csiloc_ros.mapping.drives.rigid import rigid_fit
from csiloc_ros.models.motion.odometry import WHEELS
from csiloc_ros.models.posterior import normalised

WIDENING = 8.0  # of the robust losses, in a first solution
_DRIFTS = np.linspace(-4, 4, 41) * WHEELS.drift_sigma  # that are tried
_TURNS = np.linspace(-np.pi, np.pi, 9)  # likewise, where the odometry has failed
_BROKEN = 0.2  # rad² of such turns, from which a path is in pieces
_TRIED_ON = 100.0  # m of way: the ranges that they are tried on, for speed
_STARTS, _HOPELESS = 4, 100.0  # the graph is solved from the best so many, unless their χ² is worse by this
_MEETS, _ONE_PASS = 1.0, 15.0  # m apart at which the path meets itself, and m of way over which that is one meeting
_UNHEARD = 12.0  # χ² for each such meeting at which it does not sound alike
_TEMPERING = 0.75  # of the evidence between solutions, since closures are often false together


def shape(
    values: np.ndarray,
    chain: Chain,
    shared: CalibrationPrior,
    closures: list[LoopClosures],
    anchoring: Anchoring,
    ranged: np.ndarray,
) -> np.ndarray:
    """Into `values`, with those of the ranges that are `ranged`. For each node, the m² by which other shapes differ."""
    if not chain.trace.rolls or not (ranged.any() or any(len(each.sigma) for each in closures)):
        return np.zeros(len(chain.t))
    pieces, way = _pieces(chain), chain.trace.length_at(anchoring.t)
    heard = [ranged & (anchoring.t >= chain.t[each][0]) & (anchoring.t <= chain.t[each][-1]) for each in pieces]
    most = max(heard, key=np.count_nonzero)
    first = most & (way <= way.min(where=most, initial=np.inf) + _TRIED_ON)
    turns = _TURNS if len(pieces) > 1 and not ranged.any() else np.zeros(1)

    def unrolled(drift: float, turn: float) -> np.ndarray:
        start = values.copy()
        start[chain.calibration[1]] = start[shared.wheels[1]] = drift
        chain.unroll(start, turn)
        return start

    def misfit(drift: float, turn: float) -> float:
        start = unrolled(drift, turn)
        of_loops = sum(np.log1p((mahalanobis(each, start) * each.inflation) ** 2).sum() for each in closures)
        prior = cost([shared.priors, *chain.factors[1:]], start) + turn**2 / (chain.doubt.sum() + 1e-9)
        return prior + of_loops + anchoring.locate(start, first)[1]

    def solved(start: np.ndarray) -> tuple[float, np.ndarray]:
        if len(pieces) > 1 and ranged.any():  # each piece sees the same anchors
            anchors = anchoring.locate(start, most)[0]
            for piece, own in zip(pieces, (anchoring.locate(start, each)[0] for each in heard), strict=True):
                if (both := np.isfinite(own + anchors)).sum() > 1:
                    chain.carry(start, *rigid_fit(own[both], anchors[both]), piece)
        held = Priors(chain.nodes[:1].T, start[chain.nodes[0]], EXACT)
        graph: list[Factors] = [shared.priors, held, *chain.factors, *closures, *anchoring.priors]
        graph.append(anchoring.place(start, ranged))
        solution = solve(graph, solve(graph, start, WIDENING))
        return cost(graph, solution) + _UNHEARD * _unheard_crossings(chain, closures, solution), solution

    misfits = np.array([[misfit(drift, turn) for turn in turns] for drift in _DRIFTS])
    dips = np.argwhere((misfits == minimum_filter(misfits, 3)) & (misfits < misfits.min() + _HOPELESS))
    dips = dips[np.argsort(misfits[tuple(dips.T)])][:_STARTS]
    costs, solutions = zip(*(solved(unrolled(_DRIFTS[row], turns[column])) for row, column in dips), strict=True)
    best, weights = solutions[int(np.argmin(costs))], normalised(-_TEMPERING * np.array(costs) / 2)
    values[chain.nodes], values[chain.calibration] = best[chain.nodes], best[chain.calibration]
    chain.carry(values, -(turn := best[chain.nodes[0, 2]]), -chain.points(best)[0] * np.exp(-1j * turn))
    return weights @ np.array([_squares_between(chain.points(each), chain.points(best)) for each in solutions])


def _pieces(chain: Chain) -> list[slice]:
    """Its nodes, parted in the middle of each stretch in which the odometry failed."""
    stretches, count = label(chain.doubt > 0)
    moves = (np.flatnonzero(stretches == number + 1) for number in range(count))
    cuts = [int(np.median(each)) + 1 for each in moves if chain.doubt[each].sum() > _BROKEN]
    return list(map(slice, [0, *cuts], [*cuts, None]))


def _unheard_crossings(chain: Chain, closures: list[LoopClosures], values: np.ndarray) -> int:
    """A loop that is wound too often, or too seldom, crosses itself where no closure says that it does."""
    if not any(len(each.sigma) for each in closures):
        return 0
    way = chain.trace.length[chain.rows] / _ONE_PASS
    meetings = way[cKDTree(as_xy(chain.points(values))).query_pairs(_MEETS, output_type="ndarray")].reshape(-1, 2)
    ends = np.concatenate([np.c_[each.ours.columns[:, 0], each.theirs.columns[:, 0]] for each in closures])
    heard = cKDTree(np.sort(way[np.searchsorted(chain.nodes[:, 0], ends)], axis=1))
    unheard = meetings[(np.diff(meetings)[:, 0] > 2) & (heard.query(meetings)[0] > 1)]
    return len(np.unique(unheard[:, 0] // 1))


def _squares_between(ours: np.ndarray, theirs: np.ndarray) -> np.ndarray:
    turn, shift = rigid_fit(ours, theirs)
    return abs(ours * np.exp(1j * turn) + shift - theirs) ** 2
