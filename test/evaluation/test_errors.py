import numpy as np
import pytest

from csiloc_ros.errors import CsilocError, InputWarning
from csiloc_ros.evaluation.errors import evaluate, fix_errors, track_errors
from csiloc_ros.maps.trajectory import Trajectory
from csiloc_ros.measurements import Estimate

EASTWARD = Trajectory(np.array([0.0, 20.0]), np.array([[0.0, 0.0], [20.0, 0.0]]))
STANDING = Trajectory(np.array([0.0]), np.zeros((1, 2)))


def on_the_way(stamps, y=0.0):
    return [Estimate(t, t, y, np.eye(2)) for t in stamps]


def test_a_track_is_judged_once_a_second_after_it_has_settled():
    errors = evaluate(on_the_way(np.arange(0, 20, 0.125), y=3.0), EASTWARD)
    assert (errors.kind, errors.t.tolist()) == ("track", list(range(5, 20)))
    distances = dict.fromkeys(("mean_m", "median_m", "p95_m", "max_m"), 3)
    assert errors.figures() == {
        "count": 15,
        "rmse_m": 3,
        **distances,
        "inside_95": 0,
        "nll": pytest.approx(4.5 + np.log(2 * np.pi)),
    }


def test_a_sparse_track_pays_for_its_gaps():
    assert track_errors(on_the_way([0, 10]), EASTWARD).distance.tolist() == [5, 6, 7, 8, 9, *range(10)]


@pytest.mark.parametrize("rows", [[0, 1, 2, 3], [0, 2, 3]])
def test_fixes_meet_the_truth_of_their_own_scan(rows):
    truth = Trajectory(np.arange(4.0), np.array([(0.0, 0), (50, 0), (-9, 0), (7, 0)]), np.array([0, 1, 2, 2]))
    errors = evaluate([Estimate(row, truth.xy[row, 0], 2.0, np.eye(2), floor=2) for row in rows], truth)
    assert (errors.kind, errors.figures()["max_m"], errors.figures()["floor_hit"]) == ("fixes", 2, 2 / len(rows))


def test_one_row_of_truth_holds_for_every_fix():
    assert evaluate(on_the_way([3, 4]), STANDING).distance.tolist() == [3, 4]


def test_fixes_beyond_the_truth_are_counted_and_left_out():
    with pytest.warns(InputWarning, match=r"\(2\)"):
        assert fix_errors(on_the_way([-1, 5, 21]), EASTWARD).t.tolist() == [5]


def test_an_honest_covariance_holds_the_truth_95_times_in_100():
    covariance = np.array([[4.0, -1.8], [-1.8, 1.0]])
    draws = np.random.default_rng(0).multivariate_normal([0, 0], covariance, 5000)
    errors = evaluate([Estimate(0.0, x, y, covariance) for x, y in draws], STANDING)
    assert errors.figures()["inside_95"] == pytest.approx(0.95, abs=0.01)


@pytest.mark.parametrize("covariance", [np.zeros((2, 2)), -np.eye(2)])
def test_an_impossible_covariance_holds_nothing(covariance):
    assert not evaluate([Estimate(0.0, 0.0, 0.0, covariance)], STANDING).inside_95.any()


@pytest.mark.parametrize(
    ("estimates", "truth", "message"),
    [
        ([], EASTWARD, "nothing to judge"),
        (on_the_way([100, 101]), EASTWARD, "do not overlap"),
        (on_the_way([1, 3, 2]), EASTWARD, "time order"),
        (on_the_way([17, 18]), EASTWARD, "settle"),
        (on_the_way([1, 2], y=np.nan), EASTWARD, "not finite"),
        (on_the_way([1, 2]), Trajectory(np.array([0, 1e12]), EASTWARD.xy), "stray stamp"),
    ],
)
def test_what_cannot_be_judged_is_refused(estimates, truth, message):
    with pytest.raises(CsilocError, match=message):
        evaluate(estimates, truth)
