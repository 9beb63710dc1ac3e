import numpy as np
import pytest

from csiloc_ros.errors import CsilocError
from csiloc_ros.signals.rtt import RoundTrip, samples_needed


def test_distance_is_equation_5():
    expected = (6814.5 - 6810) * 3e8 / (2 * 44e6) * 0.694
    assert RoundTrip(6810, coefficient=0.694).distance([6814, 6815, np.nan]) == pytest.approx(expected, rel=1e-3)


def test_calibration_finds_the_coefficient_and_resolves_less_than_a_cycle():
    rng = np.random.default_rng(0)

    def counts(distance):
        return rng.normal(6810.3 + distance / 0.694 / 3.4067, 2.0, 5000).round()

    calibration = RoundTrip.fit({distance: counts(distance) for distance in (0, 5, 10, 15, 20)})
    assert calibration.coefficient == pytest.approx(0.694, abs=0.01)
    assert calibration.distance(counts(12.3)) == pytest.approx(12.3, abs=0.25)
    assert RoundTrip.fit({0: [10, 12]}) == RoundTrip(11.0)


def test_the_sample_size_is_the_papers():
    assert samples_needed(2.0) == 246


@pytest.mark.parametrize(
    ("counts", "message"), [({5: [12]}, "distance 0"), ({0: []}, "no valid count"), ({0: [9], 5: [8]}, "do not grow")]
)
def test_a_calibration_that_would_mean_nothing_is_refused(counts, message):
    with pytest.raises(CsilocError, match=message):
        RoundTrip.fit(counts)
