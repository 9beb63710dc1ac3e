"""One drive's shape, from its own loops and ranges. Its odometry may be so bent that the nearest minimum is wrong."""

from __future__ import annotations

import numpy as np

from csiloc_ros.estimation.graph.chain import CalibrationPrior, Chain
from csiloc_ros.estimation.graph.factors import LoopClosures, Priors, Spots
from csiloc_ros.estimation.graph.solver import Factors, cost, solve
from csiloc_ros.mapping.drives.anchoring import Anchoring
from csiloc_ros.mapping.drives.rigid import rigid_fit
from csiloc_ros.models.motion.odometry import WHEELS

LENIENCY = 8.0  # of a first solution
_DRIFTS = np.linspace(-3, 3, 61) * WHEELS.drift_sigma
_STARTS = 3
_FIRST_RANGED = 100.0  # m of way that anchors are first found from
_RIVAL_COST, _RIVAL_DISTANCE = 4.0, 3.0  # another solution is this good, and on average so many metres different


class Shaping:
    """It starts from the drifts that fit best, and takes in twice as much of the way at each stage."""

    def __init__(
        self, chain: Chain, ties: list[LoopClosures], anchoring: Anchoring, number: int, calibration: CalibrationPrior
    ) -> None:
        self._chain, self._ties, self._anchoring, self._calibration = chain, ties, anchoring, calibration
        self._way = chain.trace.length[chain.rows]
        self._tied_at = [self._way[(each.columns[:, ::3] - chain.nodes[0, 0]) // 3] for each in ties]
        self._ranged_at = np.where(anchoring.drive == number, chain.trace.length_at(anchoring.t), np.inf)
        loops = np.concatenate([[], *(each.max(axis=1) for each in self._tied_at)])
        self._reach = _FIRST_RANGED if number in anchoring.drive else np.sort(loops)[:50].max(initial=0)

    def settle(self, values: np.ndarray) -> bool:
        """Into `values`. Whether no other shape fits about as well."""
        chain, reach = self._chain, self._reach
        if not chain.trace.rolls or not reach:
            return True
        curve = np.r_[np.inf, [self._misfit(self._unrolled(values, drift)) for drift in _DRIFTS], np.inf]
        dips = np.flatnonzero((curve[1:-1] < curve[:-2]) & (curve[1:-1] <= curve[2:]))
        rivals = [self._unrolled(values, drift) for drift in _DRIFTS[dips[np.argsort(curve[dips + 1])][:_STARTS]]]
        while True:
            (least, best), *others = sorted((self._solved(each, reach) for each in rivals), key=lambda each: each[0])
            rivals = [
                best,
                *(each for misfit, each in others if misfit < least + _RIVAL_COST and self._differ(each, best)),
            ]
            if reach >= self._way[-1]:
                break
            reach *= 2
        values[chain.nodes], values[chain.manner] = best[chain.nodes], best[chain.manner]
        return len(rivals) == 1

    def _unrolled(self, values: np.ndarray, drift: float) -> np.ndarray:
        values = values.copy()
        values[self._chain.manner[1]] = values[self._calibration.wheels[1]] = drift
        self._chain.unroll(values)
        return values

    def _misfit(self, values: np.ndarray) -> float:
        def where(spots: Spots) -> np.ndarray:
            return spots.where(values[spots.columns.T])

        total = (values[self._chain.manner[1]] / WHEELS.drift_sigma) ** 2
        for ties, ends in zip(self._ties, self._tied_at, strict=True):
            slack = ties.sigma / ties.repeats + np.ptp(ends, axis=1) / 20
            total += np.log1p((abs(where(ties.ours) - where(ties.theirs)) / slack) ** 2) @ (
                ends.max(axis=1) <= self._reach
            )
        return float(total + self._anchoring.trilaterate(values, self._ranged_at <= self._reach)[1])

    def _solved(self, values: np.ndarray, reach: float) -> tuple[float, np.ndarray]:
        chain, anchoring, near = self._chain, self._anchoring, self._ranged_at <= reach
        last = min(int(np.searchsorted(self._way, reach, "right")), len(self._way) - 1)
        graph: list[Factors] = [self._calibration.priors, Priors(chain.nodes[:1].T, 0.0, 1e-3), chain.moves.first(last)]
        graph += [*chain.factors[1:], *anchoring.priors[:2], anchoring.take(near)]
        graph += [ties.take(ends.max(axis=1) <= reach) for ties, ends in zip(self._ties, self._tied_at, strict=True)]
        anchoring.put(values, anchoring.trilaterate(values, near)[0])
        values = solve(graph, solve(graph, values, LENIENCY))
        chain.unroll(values, last)
        return cost(graph, values), values

    def _differ(self, ours: np.ndarray, theirs: np.ndarray) -> bool:
        turn, shift = rigid_fit(one := self._chain.points(ours), other := self._chain.points(theirs))
        return bool(abs(one * np.exp(1j * turn) + shift - other).mean() > _RIVAL_DISTANCE)
