import numpy as np
import pytest

from csiloc_ros.estimation.graph.factors import FreeSpace, LoopClosures, Moves, PathPoints, Positions, Priors, Ranges
from csiloc_ros.estimation.graph.losses import GAUSSIAN
from csiloc_ros.estimation.graph.solver import cost, linearised
from csiloc_ros.models.motion.kinematics import COURSE, POSITION, as_state
from csiloc_ros.models.motion.odometry import WHEELS
from csiloc_ros.models.motion.path import Move

COUNT = 6
NODES, EXTRA = np.arange(3 * COUNT + 3).reshape(-1, 3), np.tile(3 * COUNT + 3 + np.arange(5), (COUNT, 1))


def factors_of_every_kind(rng):
    def points():
        return rng.normal(size=(COUNT, 2)) @ [1, 1j]

    def sizes():
        return rng.uniform(0.5, 1.5, COUNT)

    ours, theirs = PathPoints(NODES[:-1], points()), PathPoints(NODES[1:], points())
    move = Move(sizes(), points(), points(), sizes(), sizes())
    return {
        "moves": Moves(np.c_[NODES[:-1], NODES[1:], EXTRA], move, sizes(), sizes(), sizes()),
        "loop closures": LoopClosures(ours, theirs, EXTRA[:, :2], sizes(), 2.0),
        "positions": Positions(ours, points(), sizes()),
        "free space": FreeSpace(NODES[:, :2], lambda xy: np.hypot(*xy.T), 0.7),
        "ranges": Ranges(ours, EXTRA, 2 * sizes(), 3 * sizes(), 0.5),
        "angles": Priors(np.c_[NODES[:-1, 2], EXTRA[:, 0]], 9.0, sizes(), is_angle=True),
    }


@pytest.mark.parametrize("kind", factors_of_every_kind(np.random.default_rng(0)))
def test_the_weighted_jacobian_gives_the_gradient_of_the_cost(kind):
    rng = np.random.default_rng(0)
    graph, values = [factors_of_every_kind(rng)[kind]], rng.normal(0, 0.5, EXTRA.max() + 1)
    values[EXTRA[0, :2]] += 2  # scales, which are never near 0
    step, tolerance = (0.05, 0.1) if kind == "ranges" else (1e-5, 1e-4)  # the loss of a range is a table
    numeric = [cost(graph, values + each) - cost(graph, values - each) for each in step * np.eye(len(values))]
    jacobian, residuals = linearised(graph, values)
    gradient = 2 * jacobian.T @ residuals
    assert np.linalg.norm(np.divide(numeric, 2 * step) - gradient) < tolerance * np.linalg.norm(gradient)


@pytest.mark.parametrize("kind", ["moves", "loop closures"])
def test_nothing_is_gained_by_shrinking_the_whole_map(kind):
    rng = np.random.default_rng(0)
    factors, values = factors_of_every_kind(rng)[kind], rng.uniform(0.5, 1.5, EXTRA.max() + 1)
    if kind == "loop closures":
        ours, theirs = (PathPoints(nodes, np.zeros(COUNT)) for nodes in (NODES[:-1], NODES[1:]))
        factors = LoopClosures(ours, theirs, EXTRA[:, [0, 0]], factors.sigma)
    values[EXTRA[0, 3:]], shrunk = 0, np.ones(len(values))  # no lever, which is in true metres
    shrunk[NODES[:, :2]] = shrunk[EXTRA[0, 0]] = 0.5
    assert cost([factors], values * shrunk) == pytest.approx(cost([factors], values))


def test_a_move_costs_nothing_where_it_leads_the_trackers_filter():
    move, bias, scale, drift, lever = Move(1.0, 0.6 + 0.2j, -0.1 + 0.4j, 0.7, 0.4), 0.8, 1.05, 0.03, 0.2 - 0.1j
    after = WHEELS.linearise(as_state(2 + 1j, 1, scale * np.exp(1j * bias), lever, drift), move)[0]
    values = [2, 1, bias, *after[POSITION], np.angle(complex(*after[COURSE])), scale, drift, 0, lever.real, lever.imag]
    one = np.ones(1)
    moves = Moves(np.arange(len(values))[None], move, 0.4 * one, one, one, GAUSSIAN)
    assert cost([moves], np.array(values)) == pytest.approx(0, abs=1e-20)
