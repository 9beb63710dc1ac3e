import pytest

from csiloc_ros.nodes.support.localizing.lag import Lag


@pytest.mark.parametrize(
    ("walls", "stamps", "lags"),
    [
        ([0, 1, 2], [1e9, 1e9 + 1, 1e9 + 2], [0, 0, 0]),
        ([0, 2, 4, 4, 4], [0, 1, 2, 3, 4], [0, 1, 2, 1, 0]),
        ([0, 1, 2, 5], [0, 10, 20, 21], [0, 0, 0, 2]),
        ([0, 1, 2], [100, 0, 1], [0, 1, 1]),
    ],
    ids=["in step", "slow, then skipping", "a fast replay earns no credit", "a loop is no lag"],
)
def test_lag_is_wall_time_that_the_stamps_did_not_cover(walls, stamps, lags):
    lag = Lag(iter(walls).__next__)
    assert [lag.at(t) for t in stamps] == lags


@pytest.mark.parametrize(("woken", "expected"), [(5, 4), (60, 0)], ids=["at once", "after a pause"])
def test_only_a_real_rest_shows_that_the_node_has_caught_up(woken, expected):
    lag = Lag(iter([0, 5, woken, woken]).__next__)
    lag.at(0)
    lag.rest()
    lag.wake()
    assert lag.at(1) == expected
