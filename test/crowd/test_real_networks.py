"""Five real walks at once, from the receivers' messages to the tracks, on simulated networks."""

from statistics import fmean

import pytest

from bench import networks

SEEDS = range(2)


@pytest.fixture(scope="module")
def on_the_logs(real_data):
    return fmean(networks.score(None, seed).mean for seed in SEEDS)


@pytest.mark.parametrize(
    ("network", "times_the_logs_error"),
    [
        ("Each receiver up to 3 s late", 1.25),
        ("Uploads every 2 s, without stamps", 1.3),
        ("ESPresense 4, every 5 s", 2.3),
    ],
)
def test_the_error_stays_near_that_of_the_logs_and_the_ellipse_holds(network, times_the_logs_error, on_the_logs):
    scores = [networks.score(networks.NETWORKS[network], seed) for seed in SEEDS]
    assert fmean(each.mean for each in scores) < times_the_logs_error * on_the_logs
    assert fmean(each.inside for each in scores) > 0.93
