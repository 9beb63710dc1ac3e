"""Five real walks at once, from the receivers' messages to the tracks, on simulated networks."""

import pytest

from bench import networks


@pytest.fixture(scope="module")
def on_the_logs(real_data):
    return networks.score(None).mean


@pytest.mark.parametrize(
    ("network", "times_the_logs_error"),
    [
        ("Each receiver up to 3 s late", 1.25),
        ("Uploads every 2 s, without stamps", 1.3),
        ("ESPresense 4, every 5 s", 2.3),
    ],
)
def test_the_error_stays_near_that_of_the_logs_and_the_ellipse_holds(network, times_the_logs_error, on_the_logs):
    score = networks.score(networks.NETWORKS[network])
    assert score.mean < times_the_logs_error * on_the_logs
    assert score.inside > 0.93
