"""One drive's shape, from its own loops and ranges. Its odometry may be so bent that the nearest minimum is wrong."""

from __future__ import annotations

from operator import itemgetter

import numpy as np

from csiloc_ros.estimation.graph.chain import EXACT, CalibrationPrior, Chain
from csiloc_ros.estimation.graph.factors import LoopClosures, Priors
from csiloc_ros.estimation.graph.solver import Factors, cost, mahalanobis, solve
from csiloc_ros.mapping.drives.anchoring import Anchoring
from csiloc_ros.mapping.drives.rigid import rigid_fit
from csiloc_ros.models.motion.odometry import WHEELS

WIDENING = 8.0  # of the robust losses, in a first solution
_DRIFTS = np.linspace(-3, 3, 31) * WHEELS.drift_sigma  # that are tried
_TRIED_ON = 100.0  # m of way: the ranges that they are tried on, for speed
_STARTS, _HOPELESS = 3, 100.0  # the graph is solved from the best so many, unless their χ² is worse by this
_RIVAL_COST, _RIVAL_DISTANCE = 4.0, 3.0  # χ² and m: another solution is this good, and on average this different


def shape(
    values: np.ndarray,
    chain: Chain,
    shared: CalibrationPrior,
    closures: list[LoopClosures],
    anchoring: Anchoring,
    ranged: np.ndarray,
) -> bool:
    """Into `values`, with those of the ranges that are `ranged`. Whether another shape fits about as well."""
    if not chain.trace.rolls or not (ranged.any() or any(len(each.sigma) for each in closures)):
        return False
    way = chain.trace.length_at(anchoring.t)
    first = ranged & (way <= way.min(where=ranged, initial=np.inf) + _TRIED_ON)

    def unrolled(drift: float) -> np.ndarray:
        start = values.copy()
        start[chain.calibration[1]] = start[shared.wheels[1]] = drift
        chain.unroll(start)
        return start

    def misfit(drift: float) -> float:
        start = unrolled(drift)
        of_loops = sum(np.log1p((mahalanobis(each, start) * each.inflation) ** 2).sum() for each in closures)
        return (drift / WHEELS.drift_sigma) ** 2 + of_loops + anchoring.locate(start, first)[1]

    def solved(start: np.ndarray) -> tuple[float, np.ndarray]:
        graph: list[Factors] = [shared.priors, Priors(chain.nodes[:1].T, 0.0, EXACT), *chain.factors, *closures]
        graph += [*anchoring.priors, anchoring.place(start, ranged)]
        solution = solve(graph, solve(graph, start, WIDENING))
        return cost(graph, solution), solution

    curve = np.r_[np.inf, list(map(misfit, _DRIFTS)), np.inf]
    dips = np.flatnonzero((curve[1:-1] < curve[:-2]) & (curve[1:-1] <= curve[2:]))
    dips = dips[curve[dips + 1] < curve.min() + _HOPELESS]
    starts = map(unrolled, _DRIFTS[dips[np.argsort(curve[dips + 1])][:_STARTS]])
    (least, best), *others = sorted(map(solved, starts), key=itemgetter(0))
    values[chain.nodes], values[chain.calibration] = best[chain.nodes], best[chain.calibration]
    return any(_differ(chain.points(each), chain.points(best)) for chi2, each in others if chi2 < least + _RIVAL_COST)


def _differ(ours: np.ndarray, theirs: np.ndarray) -> bool:
    turn, shift = rigid_fit(ours, theirs)
    return bool(abs(ours * np.exp(1j * turn) + shift - theirs).mean() > _RIVAL_DISTANCE)
