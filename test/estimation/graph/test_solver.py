import numpy as np
import pytest

from csiloc_ros.estimation.graph.factors import Moves, PathPoints, Positions, Priors
from csiloc_ros.estimation.graph.losses import GAUSSIAN, Cauchy
from csiloc_ros.estimation.graph.solver import Unknowns, sample_errors, solve
from csiloc_ros.models.motion.path import Move

COUNT, SLIP, VEER, FIX = 40, 0.05, 0.01, 0.3


def problem(tail, seed=0):
    """A straight drive with noisy wheels, and a fix at every fourth node of which one is wild."""
    rng, unknowns = np.random.default_rng(seed), Unknowns()
    shifts = 1 + rng.normal(0, SLIP, (COUNT - 1, 2)) @ [1, 1j]
    fixes = np.arange(0, COUNT, 4) * np.exp(0.3j) + rng.normal(0, FIX, (COUNT // 4, 2)) @ [1, 1j]
    fixes[5] += 6j
    nodes, calibration = unknowns.add(np.c_[np.arange(COUNT), np.zeros((COUNT, 2))]), unknowns.add([1.0, 0, 0, 0, 0])
    none, each = np.zeros(COUNT - 1), np.ones(COUNT - 1)
    columns = np.c_[nodes[:-1], nodes[1:], np.tile(calibration, (COUNT - 1, 1))]
    graph = [
        Moves(columns, Move(each, shifts, none, each, none), none, SLIP * each, VEER * each, GAUSSIAN),
        Priors(calibration[:, None], unknowns.values[calibration], 1e-6),
        Positions(PathPoints(nodes[::4], np.zeros(len(fixes))), fixes, np.full(len(fixes), FIX), Cauchy(tail)),
    ]
    return graph, nodes, unknowns.values


@pytest.mark.parametrize("tail", [np.inf, 2.0])
def test_the_solution_and_its_uncertainty_are_gtsams(tail):
    gtsam = pytest.importorskip("gtsam")
    graph, nodes, start = problem(tail)
    ours = solve(graph, solve(graph, start, widening=100))

    theirs, guess, noise = gtsam.NonlinearFactorGraph(), gtsam.Values(), gtsam.noiseModel
    for node, shift in enumerate(graph[0].move.shift):
        wheels = noise.Diagonal.Sigmas(np.array([SLIP, SLIP, VEER]))
        theirs.add(gtsam.BetweenFactorPose2(node, node + 1, gtsam.Pose2(shift.real, shift.imag, 0), wheels))
    of_fix = noise.Isotropic.Sigma(2, FIX)
    of_fix = of_fix if np.isinf(tail) else noise.Robust.Create(noise.mEstimator.Cauchy.Create(tail), of_fix)
    for number, fix in enumerate(graph[2].known):
        theirs.add(gtsam.PoseTranslationPrior2D(4 * number, gtsam.Pose2(fix.real, fix.imag, 0), of_fix))
    for node in range(COUNT):
        guess.insert(node, gtsam.Pose2(node * np.cos(0.3), node * np.sin(0.3), 0.3))
    result = gtsam.LevenbergMarquardtOptimizer(theirs, guess).optimize()

    assert ours[nodes] == pytest.approx(gtsam.utilities.extractPose2(result), abs=0.01)
    marginals = gtsam.Marginals(theirs, result)
    variances = [np.trace(marginals.marginalCovariance(node)[:2, :2]) for node in range(COUNT)]
    assert sample_errors(graph, ours, 3000)[nodes[:, :2]].var(axis=2).sum(axis=1) == pytest.approx(variances, rel=0.12)


def test_a_tail_keeps_a_wild_fix_from_bending_the_path():
    def bend(tail, seed):
        graph, nodes, start = problem(tail, seed)
        x, y, _ = solve(graph, solve(graph, start, widening=100))[nodes].T
        return abs(((x + 1j * y) * np.exp(-0.3j)).imag).max()

    robust, plain = (np.mean([bend(tail, seed) for seed in range(10)]) for tail in (2.0, np.inf))
    assert robust < 0.4 < 0.7 < plain
